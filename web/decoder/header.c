/* docs/format.md, "Envelope" and "Header". */
#include "header.h"

#include "checksum.h"

enum { VERSION = 3, WEIGHT_SETS = 2, EXACT_COLOUR = 3, MOST_EDGE_PIXELS_IN_1 = 1 << 22 };
enum { NO_DATA_TAG, REDUCTION_TAG, PLANES_TAG, BOUND_TAG, QUICK_TAG, MAPPING_TAG };
enum { MOST_REDUCTION = 8 };

static void check_envelope(Job *job, const uint8_t *data, size_t size) {
    if (size == 0) fail(job, IPC_DAMAGED, "the file is empty");
    else if (memcmp(data, "IPC", size < 3 ? size : 3))
        fail(job, IPC_FOREIGN, "not an .ipc file: it does not start with the IPC signature");
    else if (size < 8) fail(job, IPC_DAMAGED, "the file is truncated");
    else if (!is_intact(data, size))
        fail(job, IPC_DAMAGED, "the file is damaged or truncated: its checksum does not match");
    else if (data[3] > VERSION)
        fail(job, IPC_NEWER, "the file is from a newer format version; upgrade inpaintcodec");
    else if (data[3] == 0) MALFORMED(job, "there is no format version 0");
}

static void read_depth(Fields *fields, ipc_header *header) {
    header->depth = read_bits(fields, 1) ? 16 : 8;
    header->high = (1 << header->depth) - 1;
}

static void read_layout(Fields *fields, int colour, ipc_header *header) {
    if (colour == EXACT_COLOUR) NEWER(fields->job, "a colour layout");
    header->alpha = (ipc_alpha)read_bits(fields, 2);
    header->colour_planes = colour == 2 ? 3 : 1;
    header->planes = header->colour_planes + (header->alpha == IPC_LOSSY_ALPHA);
    header->channels = (colour ? 3 : 1) + (header->alpha != IPC_NO_ALPHA);
    read_depth(fields, header);
    if (header->depth == 8) return;
    header->low = read_bits(fields, 16);
    header->high = read_bits(fields, 16);
    if (header->low > header->high)
        MALFORMED(fields->job, "its lowest sample is above its highest");
}

static double read_parameter(Fields *fields, double least, double greatest) {
    double digits = read_bits(fields, 10), divisor = 1;
    for (int places = read_bits(fields, 3); places > 0; places--) divisor *= 10;
    if (digits / divisor < least || digits / divisor > greatest)
        MALFORMED(fields->job, "the parameter of its model is out of range");
    return digits / divisor;
}

static void read_model(Fields *fields, ipc_header *header) {
    int code = read_bits(fields, 5);
    if (code < 2) {
        header->model = code ? IPC_BIHARMONIC : IPC_LAPLACIAN;
    } else if (code < 15 || code == 16) {
        header->model = IPC_TENSION;
        header->parameter = code < 15 ? ldexp(1, code - 8) : read_parameter(fields, 0.01, 100);
    } else if (code < 18) {
        header->model = IPC_TV;
        header->parameter = code == 15 ? 0.05 : read_parameter(fields, 0.0001, 10);
    } else {
        header->model = IPC_EDGES;
        if (code > 18) NEWER(fields->job, "a model");
    }
}

/* Returns the length of the steps section. */
static int read_inpainted(Fields *fields, int colour, ipc_header *header) {
    read_layout(fields, colour, header);
    read_model(fields, header);
    int step_code = read_bits(fields, 10);
    header->base_step = ldexp(1 + step_code % 32 / 32.0, step_code / 32 - 16);
    for (int i = 0; i < 2; i++) header->strengths[i] = read_bits(fields, 3);
    header->points = read_number(fields);
    if (header->version == 1) return 0;
    header->weight_set = read_number(fields);
    if (header->weight_set >= WEIGHT_SETS) NEWER(fields->job, "weights");
    header->has_axis = read_bits(fields, 1);
    if (header->has_axis && colour != 2)
        MALFORMED(fields->job, "it has a colour transform and no colour");
    for (int i = 0; i < 2 && header->has_axis; i++)
        header->axis[i] = (read_bits(fields, 7) - 64) / 64.0;
    return read_number(fields);
}

void ipc_read_samples(Fields *fields, ipc_header *header) {
    header->model = IPC_EXACT;
    header->channels = read_bits(fields, 2) + 1;
    read_depth(fields, header);
}

static int read_plane_side(Fields *fields, int side) {
    int reduced = read_bits(fields, bit_length((uint64_t)side));
    if (reduced > side || side > (int64_t)reduced * MOST_REDUCTION)
        MALFORMED(fields->job, "its planes do not suit its size");
    return reduced;
}

static void read_option(Fields *fields, int tag, bool is_reduced, ipc_header *header) {
    Job *job = fields->job;
    if (tag == NO_DATA_TAG) {
        header->no_data = read_number(fields);
        if (header->no_data >> header->depth || header->channels > 2)
            MALFORMED(job, "its no-data value is not one of its greys");
    } else if (tag <= PLANES_TAG && header->model == IPC_EXACT) {
        MALFORMED(job, "it is exact, and reduced");
    } else if (tag == REDUCTION_TAG) {
        int64_t quarters = read_bits(fields, 6) + 5;
        header->plane_width = (int)((4 * (int64_t)header->width + quarters - 1) / quarters);
        header->plane_height = (int)((4 * (int64_t)header->height + quarters - 1) / quarters);
    } else if (tag == PLANES_TAG) {
        if (is_reduced) MALFORMED(job, "it is reduced twice");
        header->plane_width = read_plane_side(fields, header->width);
        header->plane_height = read_plane_side(fields, header->height);
    } else if (tag == BOUND_TAG) {
        if (header->model != IPC_EXACT) MALFORMED(job, "it has a bound and is not exact");
        header->bound = read_number(fields);
    } else if (tag == QUICK_TAG) {
        header->is_quick = true;
    } else {
        header->mapping_size = (size_t)read_positive(fields);
        header->mapping_bit = fields->position;
        skip_bytes(fields, header->mapping_size);
    }
}

void ipc_read_options(Fields *fields, ipc_header *header) {
    int last = header->version > 2 ? MAPPING_TAG : REDUCTION_TAG;
    for (int previous = -1; !failed(fields->job) && read_bits(fields, 1);) {
        int tag = read_bits(fields, 3);
        if (tag <= previous) MALFORMED(fields->job, "its options are out of order");
        else if (tag > last) NEWER(fields->job, "an option");
        else read_option(fields, tag, previous == REDUCTION_TAG, header);
        previous = tag;
    }
}

static bool has_prior(const ipc_header *header) {
    return header->strengths[0] || header->strengths[1];
}

static void check_planes(Job *job, const ipc_header *header) {
    int64_t pixels = (int64_t)header->plane_width * header->plane_height;
    if (header->points > pixels * header->planes) MALFORMED(job, "it has more points than pixels");
    if (header->points < header->planes) MALFORMED(job, "it has fewer points than planes");
    if (header->model != IPC_EDGES) return;
    if (has_prior(header) || header->sections[IPC_STEPS].size)
        MALFORMED(job, "it has stored edges, and a prior or a step map");
    if (header->version == 1 && pixels > MOST_EDGE_PIXELS_IN_1)
        MALFORMED(job, "it has too many pixels for stored edges");
}

static void list_weights(ipc_header *header) {
    bool exact_alpha = header->version > 1 && header->alpha == IPC_EXACT_ALPHA;
    header->needs[IPC_ENTROPY_0 + header->weight_set] = header->model < IPC_EDGES;
    header->needs[IPC_PRIOR_0 + header->weight_set] = has_prior(header);
    bool exact = header->model == IPC_EXACT || exact_alpha || header->sections[IPC_NO_DATA].size;
    header->needs[IPC_EXACT_0] = exact && !header->is_quick;
}

static void check_metadata(Job *job, int version, ipc_bytes section) {
    if (failed(job) || !section.size) return;
    int flags = section.data[0];
    ipc_bytes records[IPC_RECORDS];
    ipc_bytes body = {section.data + 1, flags & IPC_COMPRESSED ? 0 : section.size - 1};
    if (version < 3 && flags & IPC_MORE_RECORDS) NEWER(job, "metadata");
    else job->result = ipc_read_metadata(flags, body, records);
}

void ipc_check_size(Job *job, int width, int height, uint64_t max_pixels) {
    uint64_t pixels = (uint64_t)width * (uint64_t)height;
    if (pixels > max_pixels || pixels > IPC_MOST_PIXELS)
        fail(job, IPC_TOO_LARGE, "the picture has more pixels than the limit");
}

ipc_header ipc_blank_header(int version, int width, int height, uint64_t max_pixels) {
    ipc_header header = {.version = version, .no_data = -1, .bound = -1, .max_pixels = max_pixels};
    header.width = header.plane_width = width;
    header.height = header.plane_height = height;
    return header;
}

void ipc_read_body(Fields *fields, ipc_header *header) {
    Job *job = fields->job;
    int lengths[IPC_VALUES] = {0}, colour = read_bits(fields, 2);
    if (colour == EXACT_COLOUR && header->version > 1) ipc_read_samples(fields, header);
    else lengths[IPC_STEPS] = read_inpainted(fields, colour, header);
    if (header->version > 1) ipc_read_options(fields, header);
    ipc_check_size(job, header->width, header->height, header->max_pixels);

    if (read_bits(fields, 1)) lengths[IPC_METADATA] = read_positive(fields);
    if (header->model != IPC_EXACT) {
        if (header->alpha == IPC_EXACT_ALPHA) lengths[IPC_ALPHA] = read_positive(fields);
        if (header->no_data >= 0) lengths[IPC_NO_DATA] = read_number(fields);
        lengths[IPC_MASKS] = read_number(fields);
    }
    header->sections[IPC_VALUES] = cut_sections(fields, lengths, IPC_VALUES, header->sections);
    if (!failed(job) && header->model != IPC_EXACT) check_planes(job, header);
    if (!failed(job)) list_weights(header);
}

/* Reads what follows the signature. Of a file that is not whole, only tiles can be read. */
static void read_file(Job *job, ipc_bytes file, uint64_t max_pixels, bool is_whole,
                      ipc_header *header) {
    Fields fields = {job, file, 8 * SIGNATURE_BYTES};
    if (is_whole) fields.bytes.size -= CHECKSUM_BYTES;
    int width = read_positive(&fields), height = read_positive(&fields);
    *header = ipc_blank_header(file.data[3], width, height, max_pixels);
    header->file = file;
    header->is_damaged = !is_whole;
    if (header->version >= TILED_VERSION && read_bits(&fields, 1)) ipc_read_table(&fields, header);
    else if (is_whole) ipc_read_body(&fields, header);
    else MALFORMED(job, "it has no tiles");
    check_metadata(job, header->version, header->sections[IPC_METADATA]);
    if (!failed(job) && header->mapping_size) ipc_read_mapping(job, header);
}

ipc_result ipc_read_parts(const uint8_t *data, size_t size, uint64_t max_pixels, bool partial,
                          ipc_header *header) {
    Job job = {0};
    ipc_bytes file = {data, size};
    *header = ipc_blank_header(0, 0, 0, max_pixels);
    check_envelope(&job, data, size);
    if (!failed(&job)) {
        read_file(&job, file, max_pixels, true, header);
        if (header->is_damaged && !partial)
            fail(&job, IPC_DAMAGED, "the file is damaged: a part does not match its checksum");
    } else if (partial && job.result.status == IPC_DAMAGED && size > SIGNATURE_BYTES &&
               data[3] == TILED_VERSION) {
        Job rescue = {0};
        read_file(&rescue, file, max_pixels, false, header);
        if (!failed(&rescue) || rescue.result.status == IPC_TOO_LARGE) job = rescue;
    }
    return job.result;
}

ipc_result ipc_read_header(const uint8_t *data, size_t size, uint64_t max_pixels,
                           ipc_header *header) {
    Job job = {ipc_read_parts(data, size, max_pixels, false, header), NULL};
    ipc_check_size(&job, header->width, header->height, max_pixels);
    return job.result;
}
