/* The steps of docs/format.md, from a header to its picture. */
#include "edges.h"
#include "exact.h"
#include "picture.h"
#include "prior.h"
#include "solve.h"
#include "weights.h"

static void decode_points(Job *job, const ipc_header *header, const ipc_weights *weights,
                          const ipc_observer *observer, uint8_t *marks, float **planes) {
    const EntropyWeights *entropy = ipc_weights_of(weights, IPC_ENTROPY_0 + header->weight_set);
    Block *mark = job->top;
    Mask masks[4];
    ipc_decode_masks(job, header, &entropy->masks, masks);
    ipc_decode_values(job, header, &entropy->values, masks);
    for (int p = 0; p < header->planes && !failed(job); p++) {
        for (int i = 0; i < masks[p].count; i++) {
            Point point = masks[p].points[i];
            marks[point.y * header->plane_width + point.x] |= (uint8_t)(1 << p);
            if (observer) observer->value(observer->context, p, masks[p].values[i]);
        }
        if (header->model == IPC_TV) ipc_solve_tv(job, header, masks + p, planes[p]);
    }
    if (header->model != IPC_TV) ipc_solve_linear(job, header, masks, planes);
    ipc_release(job, mark);
    int prior = IPC_PRIOR_0 + header->weight_set;
    if (header->needs[prior])
        ipc_apply_prior(job, header, ipc_weights_of(weights, prior), marks, planes);
}

static void decode_planes(Job *job, const ipc_header *header, const ipc_weights *weights,
                          const ipc_observer *observer, uint8_t *marks, const Samples *samples) {
    Block *mark = job->top;
    int size = header->plane_width * header->plane_height;
    float *planes[4];
    for (int p = 0; p < header->planes; p++) planes[p] = NEW(job, float, size);
    if (failed(job)) return;
    if (header->model == IPC_EDGES) ipc_decode_edges(job, header, observer, marks, planes);
    else decode_points(job, header, weights, observer, marks, planes);
    for (int p = 0; p < header->planes && size < header->width * header->height; p++)
        planes[p] = ipc_enlarge(job, header, planes[p]);
    if (!failed(job)) ipc_make_pixels(header, planes, samples);
    ipc_release(job, mark);
}

static void decode_sections(Job *job, const ipc_header *header, const ipc_weights *weights,
                            const ipc_observer *observer, ipc_picture *picture) {
    const int8_t *exact = ipc_weights_of(weights, IPC_EXACT_0);
    int channels = header->channels;
    Samples samples = {picture->samples, header->depth, channels, 0, channels};
    if (header->model == IPC_EXACT) {
        ipc_decode_exact(job, header, IPC_VALUES, exact, &samples);
        return;
    }
    Samples alpha = {picture->samples, header->depth, 1, channels - 1, channels};
    if (header->alpha == IPC_EXACT_ALPHA) {
        if (header->version == 1) ipc_decode_alpha_of_version_1(job, header, &alpha);
        else ipc_decode_exact(job, header, IPC_ALPHA, exact, &alpha);
    }
    Samples missing = {NULL, 8, 1, 0, 1};
    if (header->sections[IPC_NO_DATA].size) {
        missing.data = NEW(job, uint8_t, header->width * header->height);
        if (missing.data) ipc_decode_exact(job, header, IPC_NO_DATA, exact, &missing);
    }
    picture->marks =
        ipc_allocate_result(job, (uint64_t)(header->plane_width * header->plane_height), 1);
    decode_planes(job, header, weights, observer, picture->marks, &samples);
    if (header->no_data >= 0 && !failed(job)) ipc_mark_no_data(job, header, missing.data, &samples);
}

void ipc_decode_body(Job *job, const ipc_header *header, const ipc_weights *weights,
                     const ipc_observer *observer, ipc_picture *picture) {
    Block *mark = job->top;
    for (int file = 0; file < IPC_WEIGHT_FILES; file++)
        if (header->needs[file] && !weights->loaded[file])
            fail(job, IPC_BAD_WEIGHTS, "weights that the file needs are not loaded");
    *picture = ipc_new_picture(job, header, (ipc_box){0, 0, header->width, header->height});
    if (!failed(job)) decode_sections(job, header, weights, observer, picture);
    ipc_release(job, mark);
}
