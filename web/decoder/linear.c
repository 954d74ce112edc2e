/* A linear model's plane is G w plus a constant, for weights w on the points that sum to zero.
 * Conjugate gradients find them, and every iterate keeps the model's condition off the points.
 */
#include "solve.h"
#include "vecchia.h"

enum { MOST_ITERATIONS = 300 };

/* Moves the residual's mean into the constant, and returns the largest miss that is left. */
static double centre(double *residual, int count, double *constant) {
    double mean = 0, largest = 0;
    for (int i = 0; i < count; i++) mean += residual[i];
    mean /= count;
    for (int i = 0; i < count; i++) {
        residual[i] -= mean;
        if (!(fabs(residual[i]) <= largest)) largest = fabs(residual[i]);
    }
    *constant += mean;
    return largest;
}

/* Sums G w in the first field, and returns the constant. */
static double fit(Job *job, Green *green, const Mask *mask, double tolerance, double *fields[2]) {
    int count = mask->count;
    double *sum = fields[0], *field = fields[1], constant = 0, last = 0;
    double *residual = NEW(job, double, count), *direction = NEW(job, double, count);
    double *scratch = NEW(job, double, count);
    Vecchia vecchia = ipc_make_vecchia(job, green, mask);
    if (failed(job)) return 0;
    memcpy(residual, mask->values, (size_t)count * sizeof(double));
    for (int iteration = 0; !(centre(residual, count, &constant) <= tolerance); iteration++) {
        if (iteration == MOST_ITERATIONS) {
            fail_to_converge(job);
            break;
        }
        ipc_apply_vecchia(&vecchia, residual, scratch);
        double product = dot(residual, scratch, count), kept = iteration ? product / last : 0;
        memset(field, 0, green->field_size * sizeof(double));
        for (int i = 0; i < count; i++) {
            direction[i] = scratch[i] + kept * direction[i];
            field[field_index(green, mask->points[i])] = direction[i];
        }
        ipc_apply_green(green, field);
        for (int i = 0; i < count; i++) scratch[i] = field[field_index(green, mask->points[i])];
        double step = product / dot(direction, scratch, count);
        for (int i = 0; i < count; i++) residual[i] -= step * scratch[i];
        for (size_t at = 0, size = green->field_size; at < size; at += DOUBLE_LANES)
            store_doubles(sum + at, load_doubles(sum + at) + load_doubles(field + at) * step);
        last = product;
    }
    return constant;
}

void ipc_solve_linear(Job *job, const ipc_header *header, const Mask *masks, float **planes) {
    Block *start = job->top;
    int width = header->plane_width, height = header->plane_height;
    double tolerance = clip(header->base_step / 200, 0.0001, 0.02);
    Green green = ipc_make_green(job, header);
    double *fields[2];
    for (int i = 0; i < 2; i++) fields[i] = NEW(job, double, green.field_size);
    for (int p = 0; p < header->planes && !failed(job); p++) {
        const Mask *mask = masks + p;
        if (mask->count < width * height) {
            Block *mark = job->top;
            memset(fields[0], 0, green.field_size * sizeof(double));
            double constant = fit(job, &green, mask, tolerance, fields);
            ipc_release(job, mark);
            for (Point at = {0, 0}; at.y < height; at.y++)
                for (at.x = 0; at.x < width; at.x++)
                    planes[p][at.y * width + at.x] =
                        (float)(fields[0][field_index(&green, at)] + constant);
        }
        for (int i = 0; i < mask->count; i++)
            planes[p][mask->points[i].y * width + mask->points[i].x] = (float)mask->values[i];
    }
    ipc_release(job, start);
}
