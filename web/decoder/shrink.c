/* A preview for a file that stores none. The format leaves the filter to the decoder. */
#include "picture.h"

/* Light, from 0 to 1, by sRGB's curve. */
static double to_light(double level) {
    return level <= 0.04045 ? level / 12.92 : pow((level + 0.055) / 1.055, 2.4);
}

static double to_level(double light) {
    return light <= 0.0031308 ? light * 12.92 : 1.055 * pow(light, 1 / 2.4) - 0.055;
}

/* Writes the mean light of a box. Hidden pixels tint no neighbour. */
static void average(const Samples *from, int width, ipc_box box, const double *light,
                    const Samples *to, int pixel) {
    int colours = from->channels > 2 ? 3 : 1, peak = (1 << from->depth) - 1;
    bool has_alpha = from->channels > colours;
    double sums[3] = {0}, cover = 0;
    for (int y = box.y; y < box.y + box.height; y++) {
        for (int at = y * width + box.x; at < y * width + box.x + box.width; at++) {
            int weight = has_alpha ? get_sample(from, at, colours) : 1;
            for (int c = 0; c < colours; c++) sums[c] += weight * light[get_sample(from, at, c)];
            cover += weight;
        }
    }
    for (int c = 0; c < colours; c++)
        set_sample(to, pixel, c,
                   (int)clip(peak * to_level(sums[c] / larger(cover, 1)) + 0.5, 0, peak));
    if (has_alpha) set_sample(to, pixel, colours, (int)(cover / (box.width * box.height) + 0.5));
}

static int border(int place, int small_side, int side) {
    return (int)(((int64_t)place * side + small_side / 2) / small_side);
}

ipc_picture ipc_shrink(Job *job, const ipc_header *header, const ipc_picture *picture) {
    int width = header->width, height = header->height, peak = (1 << header->depth) - 1;
    double scale = smaller((double)PREVIEW_SIDE / imax(width, height), 1);
    int narrow = imax((int)rint(width * scale), 1), low = imax((int)rint(height * scale), 1);
    ipc_picture small = ipc_new_picture(job, header, (ipc_box){0, 0, narrow, low});
    double *light = NEW(job, double, peak + 1);
    if (failed(job)) return small;
    for (int level = 0; level <= peak; level++) light[level] = to_light((double)level / peak);
    Samples from = samples_of(header, picture), to = samples_of(header, &small);
    /* Measurements are picked and not averaged, so that no value is invented. */
    bool is_measured = header->no_data >= 0 || header->mapping_size ||
                       (header->channels < 3 && header->depth == 16);
    for (int at = 0; at < narrow * low; at++) {
        ipc_box box = {border(at % narrow, narrow, width), border(at / narrow, low, height), 0, 0};
        box.width = border(at % narrow + 1, narrow, width) - box.x;
        box.height = border(at / narrow + 1, low, height) - box.y;
        int middle = (box.y + box.height / 2) * width + box.x + box.width / 2;
        if (is_measured || scale == 1)
            for (int c = 0; c < header->channels; c++)
                set_sample(&to, at, c, get_sample(&from, middle, c));
        else average(&from, width, box, light, &to, at);
    }
    return small;
}
