/* docs/format-planes.md, "The step map". */
#include "points.h"

enum { HIGHEST_LEVEL = 12, LARGEST_MISS = 24 };

static int decode_miss(Stream *stream, Counts *contexts, int gap) {
    if (!counted(stream, contexts + imin(gap, 2))) return 0;
    bool positive = counted(stream, contexts + 3 + gap % 2);
    int miss = 1;
    while (miss <= LARGEST_MISS && counted(stream, contexts + 4 + imin(miss, 3))) miss++;
    return positive ? miss : -miss;
}

StepMap ipc_decode_step_map(Job *job, const ipc_header *header) {
    ipc_bytes section = header->sections[IPC_STEPS];
    StepMap map = {0};
    if (!section.size) return map;
    map.octave = (section.data[0] >> 4) + 4;
    map.steepness = (section.data[0] & 15) - 8;
    map.rows = squares(header->plane_height, map.octave);
    map.columns = squares(header->plane_width, map.octave);
    map.scales = NEW(job, double, map.rows *map.columns);
    int *levels = NEW(job, int, map.columns);
    Stream stream = open_stream(job, (ipc_bytes){section.data + 1, section.size - 1});
    Counts contexts[8] = {0};
    for (int at = 0; at < map.rows * map.columns && !failed(job); at++) {
        int x = at % map.columns, west = levels[imax(x - 1, 0)];
        int north = at < map.columns ? west : levels[x];
        int level = ((west + north) >> 1) + decode_miss(&stream, contexts, abs(west - north));
        if (abs(level) > HIGHEST_LEVEL) MALFORMED(job, "a level of its step map is out of range");
        levels[x] = level;
        map.scales[at] = ldexp(level & 1 ? sqrt(2) : 1, level >> 1);
    }
    close_stream(&stream);
    return map;
}

typedef struct {
    int before, after;
    double share;
} Between;

static Between between(int place, int count, int octave) {
    double position = clip((place + 0.5) / (1 << octave) - 0.5, 0, count - 1);
    int before = (int)position;
    return (Between){before, imin(before + 1, count - 1), position - before};
}

static double along_row(const StepMap *map, int y, Between across) {
    const double *row = map->scales + y * map->columns;
    return row[across.before] * (1 - across.share) + row[across.after] * across.share;
}

double ipc_step_factor(const StepMap *map, Point point, int area) {
    if (!map->scales) return 1;
    Between down = between(point.y, map->rows, map->octave);
    Between across = between(point.x, map->columns, map->octave);
    double factor = along_row(map, down.before, across) * (1 - down.share) +
                    along_row(map, down.after, across) * down.share;
    double root = sqrt(sqrt(sqrt(sqrt(area / 16.0))));
    for (int i = 0; i < abs(map->steepness); i++)
        factor = map->steepness > 0 ? factor / root : factor * root;
    return factor;
}
