/* docs/format.md, "Envelope" and "Header". */
#include "checksum.h"
#include "fields.h"

enum { VERSION = 2, WEIGHT_SETS = 2, EXACT_COLOUR = 3, MOST_EDGE_PIXELS_IN_1 = 1 << 22 };
enum { NO_DATA_TAG, REDUCTION_TAG };

static void check_envelope(Job *job, const uint8_t *data, size_t size) {
    if (size == 0) fail(job, IPC_DAMAGED, "the file is empty");
    else if (memcmp(data, "IPC", size < 3 ? size : 3))
        fail(job, IPC_FOREIGN, "not an .ipc file: it does not start with the IPC signature");
    else if (size < 8) fail(job, IPC_DAMAGED, "the file is truncated");
    else if (checksum(data, size - 4) != little_endian(data + size - 4, 4))
        fail(job, IPC_DAMAGED, "the file is damaged or truncated: its checksum does not match");
    else if (data[3] > VERSION)
        fail(job, IPC_NEWER, "the file is from a newer format version; upgrade inpaintcodec");
    else if (data[3] == 0) MALFORMED(job, "there is no format version 0");
}

static int read_positive(Fields *fields) {
    int value = read_number(fields);
    if (!value) MALFORMED(fields->job, "a side or a length is zero");
    return value;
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

static void read_options(Fields *fields, ipc_header *header) {
    for (int previous = -1; !failed(fields->job) && read_bits(fields, 1);) {
        int tag = read_bits(fields, 3);
        if (tag <= previous) {
            MALFORMED(fields->job, "its options are out of order");
        } else if (tag == NO_DATA_TAG) {
            header->no_data = read_number(fields);
            if (header->no_data >> header->depth || header->channels > 2)
                MALFORMED(fields->job, "its no-data value is not one of its greys");
        } else if (tag == REDUCTION_TAG) {
            int64_t quarters = read_bits(fields, 6) + 5;
            header->plane_width = (int)((4 * (int64_t)header->width + quarters - 1) / quarters);
            header->plane_height = (int)((4 * (int64_t)header->height + quarters - 1) / quarters);
            if (header->model == IPC_EXACT) MALFORMED(fields->job, "it is exact, and reduced");
        } else {
            NEWER(fields->job, "an option");
        }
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
    header->needs[IPC_EXACT_0] =
        header->model == IPC_EXACT || exact_alpha || header->sections[IPC_NO_DATA].size;
}

static void check_metadata(Job *job, ipc_bytes section) {
    if (failed(job) || !section.size) return;
    int flags = section.data[0];
    ipc_bytes records[IPC_RECORDS];
    ipc_bytes body = {section.data + 1, flags & IPC_COMPRESSED ? 0 : section.size - 1};
    job->result = ipc_read_metadata(flags, body, records);
}

ipc_result ipc_read_header(const uint8_t *data, size_t size, uint64_t max_pixels,
                           ipc_header *header) {
    Job job = {0};
    *header = (ipc_header){.no_data = -1};
    check_envelope(&job, data, size);
    if (failed(&job)) return job.result;

    Fields fields = {&job, {data + 4, size - 8}, 0};
    int lengths[IPC_VALUES] = {0};
    header->version = data[3];
    header->width = header->plane_width = read_positive(&fields);
    header->height = header->plane_height = read_positive(&fields);
    int colour = read_bits(&fields, 2);
    if (colour == EXACT_COLOUR && header->version > 1) {
        header->model = IPC_EXACT;
        header->channels = read_bits(&fields, 2) + 1;
        read_depth(&fields, header);
    } else {
        lengths[IPC_STEPS] = read_inpainted(&fields, colour, header);
    }
    if (header->version > 1) read_options(&fields, header);
    uint64_t pixels = (uint64_t)header->width * (uint64_t)header->height;
    if (pixels > max_pixels || pixels > IPC_MOST_PIXELS)
        fail(&job, IPC_TOO_LARGE, "the picture has more pixels than the limit");

    if (read_bits(&fields, 1)) lengths[IPC_METADATA] = read_positive(&fields);
    if (header->model != IPC_EXACT) {
        if (header->alpha == IPC_EXACT_ALPHA) lengths[IPC_ALPHA] = read_positive(&fields);
        if (header->no_data >= 0) lengths[IPC_NO_DATA] = read_number(&fields);
        lengths[IPC_MASKS] = read_number(&fields);
    }
    header->sections[IPC_VALUES] = cut_sections(&fields, lengths, IPC_VALUES, header->sections);
    if (!failed(&job) && header->model != IPC_EXACT) check_planes(&job, header);
    check_metadata(&job, header->sections[IPC_METADATA]);
    if (!failed(&job)) list_weights(header);
    return job.result;
}
