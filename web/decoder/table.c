/* docs/format-tiles.md, "The table" and "The parts". */
#include "checksum.h"
#include "header.h"

enum { LEAST_STEP = 32, MOST_OVERLAP = 32, MOST_TILES = 1 << 20 };

/* A place in the table of lengths, and where the part of the next length starts. */
typedef struct {
    Fields lengths;
    uint64_t start;
} Cursor;

static int tiles_along(int side, int step, int overlap) {
    return imax(side - overlap - 1, 0) / step + 1;
}

static int columns_of(const ipc_header *header) {
    return tiles_along(header->width, header->step_across, header->overlap);
}

static ipc_box box_of(const ipc_header *header, int index) {
    int across = header->step_across, down = header->step_down, overlap = header->overlap;
    int x = index % columns_of(header) * across, y = index / columns_of(header) * down;
    return (ipc_box){x, y, imin(across, header->width - x - overlap) + overlap,
                     imin(down, header->height - y - overlap) + overlap};
}

/* Returns a part without its checksum, or nothing if it is lost. */
static ipc_bytes open_part(ipc_bytes file, uint64_t start, int length) {
    if (length <= CHECKSUM_BYTES || start + (uint64_t)length > file.size ||
        !is_intact(file.data + start, (size_t)length))
        return (ipc_bytes){file.data, 0};
    return (ipc_bytes){file.data + start, (size_t)length - CHECKSUM_BYTES};
}

static Cursor first_tile(Job *job, const ipc_header *header) {
    return (Cursor){{job, header->file, header->table_bit}, header->tiles_start};
}

static ipc_tile next_tile(Cursor *cursor, const ipc_header *header, int index) {
    int length = read_number(&cursor->lengths);
    ipc_tile tile = {.index = index, .box = box_of(header, index)};
    tile.bytes = open_part(header->file, cursor->start, length);
    cursor->start += (uint64_t)length;
    tile.is_lost = !tile.bytes.size;
    /* The first two bits are the colour field, whose last code means exact samples. */
    tile.is_exact = !tile.is_lost && tile.bytes.data[0] >> 6 == 3;
    return tile;
}

static ipc_header read_part(Job *job, const ipc_header *whole, ipc_bytes bytes, int width,
                            int height) {
    ipc_header part = ipc_blank_header(TILED_VERSION, width, height, whole->max_pixels);
    ipc_read_body(&(Fields){job, bytes, 0}, &part);
    if (part.channels != whole->channels || part.depth != whole->depth ||
        part.no_data != whole->no_data)
        MALFORMED(job, "a tile's samples are not those of the picture");
    if (part.sections[IPC_METADATA].size || part.mapping_size || part.bound >= 0)
        MALFORMED(job, "a tile holds what belongs to the whole picture");
    return part;
}

ipc_header ipc_preview_header(Job *job, const ipc_header *header) {
    return read_part(job, header, header->preview, header->preview_width, header->preview_height);
}

ipc_result ipc_read_tile(const ipc_header *header, const ipc_tile *tile, ipc_header *part) {
    Job job = {0};
    if (tile->is_lost) fail(&job, IPC_DAMAGED, "the file is damaged or truncated: a tile is lost");
    *part = read_part(&job, header, tile->bytes, tile->box.width, tile->box.height);
    return job.result;
}

static void add_needs(ipc_header *header, const ipc_header *part) {
    for (int file = 0; file < IPC_WEIGHT_FILES; file++) header->needs[file] |= part->needs[file];
}

/* Checks the header of each tile, and sums them up in the picture's. */
static void survey_tiles(Job *job, ipc_header *header) {
    Cursor cursor = first_tile(job, header);
    int uses[IPC_EXACT + 1] = {0};
    for (int index = 0; index < header->tiles && !failed(job); index++) {
        ipc_tile tile = next_tile(&cursor, header, index);
        header->lost_tiles += tile.is_lost;
        if (tile.is_lost) continue;
        ipc_header part = read_part(job, header, tile.bytes, tile.box.width, tile.box.height);
        if (header->bound >= 0 && !tile.is_exact) MALFORMED(job, "it has a bound and is not exact");
        add_needs(header, &part);
        header->points += imin(part.points, INT32_MAX - header->points);
        header->planes = imax(header->planes, part.planes);
        header->colour_planes = imax(header->colour_planes, part.colour_planes);
        if (++uses[part.model] > uses[header->model]) {
            header->model = part.model;
            header->parameter = part.parameter;
        }
    }
}

static void read_grid(Fields *fields, ipc_header *header) {
    int across = header->step_across = read_number(fields);
    int down = header->step_down = read_number(fields);
    int overlap = header->overlap = read_number(fields), step = imin(across, down);
    if (step < LEAST_STEP || overlap > imin(MOST_OVERLAP, step / 4))
        MALFORMED(fields->job, "its tiles are too small, or overlap too far");
    if (failed(fields->job)) return;
    int64_t count = (int64_t)columns_of(header) * tiles_along(header->height, down, overlap);
    if (count > MOST_TILES) MALFORMED(fields->job, "it has too many tiles");
    else header->tiles = (int)count;
}

static int read_preview_side(Fields *fields, int whole) {
    int side = read_positive(fields);
    if (side > imin(whole, PREVIEW_SIDE)) MALFORMED(fields->job, "its preview is too large");
    return side;
}

void ipc_read_table(Fields *fields, ipc_header *header) {
    Job *job = fields->job;
    ipc_bytes file = header->file;
    ipc_read_samples(fields, header);
    ipc_read_options(fields, header);
    read_grid(fields, header);
    int preview_length = read_number(fields), metadata_length = read_number(fields);
    uint64_t tiles_length = 0;
    header->table_bit = fields->position;
    for (int index = 0; index < header->tiles && !failed(job); index++)
        tiles_length += (uint64_t)read_number(fields);
    int preview_width = preview_length ? read_preview_side(fields, header->width) : 0;
    int preview_height = preview_length ? read_preview_side(fields, header->height) : 0;
    uint64_t start = (uint64_t)(cut_sections(fields, NULL, 0, NULL).data - file.data);
    start += CHECKSUM_BYTES;
    if (start > file.size || !is_intact(file.data, (size_t)start))
        MALFORMED(job, "its table of tiles does not match its checksum");
    header->tiles_start = start + (uint64_t)preview_length + (uint64_t)metadata_length;
    if (!header->is_damaged && header->tiles_start + tiles_length + CHECKSUM_BYTES != file.size)
        MALFORMED(job, "its tiles do not end where it does");
    if (failed(job)) return;

    ipc_bytes metadata = open_part(file, start + (uint64_t)preview_length, metadata_length);
    header->sections[IPC_METADATA] = metadata;
    header->is_metadata_lost = metadata_length && !metadata.size;
    survey_tiles(job, header);
    header->preview = open_part(file, start, preview_length);
    if (header->preview.size) {
        header->preview_width = preview_width;
        header->preview_height = preview_height;
        ipc_header preview = ipc_preview_header(job, header);
        add_needs(header, &preview);
    } else if (header->lost_tiles) {
        /* They are inpainted from the whole picture, however small a region is asked for. */
        ipc_check_size(job, header->width, header->height, header->max_pixels);
    }
    header->is_damaged |=
        header->lost_tiles || header->is_metadata_lost || (preview_length && !header->preview.size);
}

static int by_turn(const void *first, const void *second) {
    const ipc_tile *one = first, *other = second;
    if (one->is_exact != other->is_exact) return one->is_exact - other->is_exact;
    return one->index - other->index;
}

void ipc_list_tiles(const ipc_header *header, ipc_tile *tiles) {
    if (!header->tiles) return;
    Job job = {0};
    Cursor cursor = first_tile(&job, header);
    for (int index = 0, columns = columns_of(header); index < header->tiles; index++) {
        ipc_tile tile = next_tile(&cursor, header, index);
        bool fades = !tile.is_lost && !tile.is_exact;
        tile.fades_top = fades && index >= columns && !tiles[index - columns].is_lost;
        tile.fades_left = fades && index % columns && !tiles[index - 1].is_lost;
        tiles[index] = tile;
    }
    qsort(tiles, (size_t)header->tiles, sizeof *tiles, by_turn);
}
