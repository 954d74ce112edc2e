/* docs/format-planes.md, "The symbol". */
#include "points.h"

enum { PARTS = 4 };

typedef struct {
    double w[PARTS], mean[PARTS], sharp[PARTS];
} Mixture;

static double logistic(double x) { return 1 / (1 + exponential(-x)); }
static double held(double change) { return clip(change, -2, 2); }

static double cumulative(const Mixture *m, double x) {
    double parts[PARTS], total = 0;
    for (int i = 0; i < PARTS; i++) parts[i] = logistic((x - m->mean[i]) * m->sharp[i]);
    for (int i = 0; i < PARTS; i++) total += m->w[i] * parts[i];
    return total;
}

static int64_t find_symbol(Stream *stream, const Mixture *m, double centre) {
    int64_t low = INT64_MIN, high = INT64_MAX, stride = 1;
    int64_t cut = (int64_t)floor(clip(centre + 0.5, -0x1p61, 0x1p61));
    double below = 0, above = 1;
    while (low < high) {
        double middle = cumulative(m, (double)cut + 0.5);
        if (decide(stream, chance_of(larger(above - middle, 0), larger(middle - below, 0)))) {
            low = cut + 1;
            below = middle;
        } else {
            high = cut;
            above = middle;
        }
        if (low != INT64_MIN && high != INT64_MAX) {
            cut = (low + high) >> 1;
        } else if (stride >= (int64_t)1 << 42) {
            MALFORMED(stream->job, "a value is out of range");
            return 0;
        } else {
            cut += high == INT64_MAX ? stride : -stride;
            stride *= 2;
        }
    }
    return low;
}

static void adapt(Network *network, const Mixture *m, double symbol, double spread) {
    double left[PARTS], right[PARTS], a[PARTS], b[PARTS], below = 0, above = 0;
    for (int i = 0; i < PARTS; i++) {
        a[i] = logistic(left[i] = (symbol - 0.5 - m->mean[i]) * m->sharp[i]);
        b[i] = logistic(right[i] = (symbol + 0.5 - m->mean[i]) * m->sharp[i]);
        below += m->w[i] * a[i];
        above += m->w[i] * b[i];
    }
    double mass = larger(above - below, 1e-9);
    float changes[OUTPUTS] = {0};
    for (int i = 0; i < PARTS; i++) {
        double w = m->w[i], da = a[i] * (1 - a[i]), db = b[i] * (1 - b[i]);
        double t = m->sharp[i] * spread;
        changes[i] = (float)(0.0005 * held(w * (b[i] - a[i]) / mass - w));
        changes[4 + i] = (float)(0.0005 * held(w * (da - db) * t / mass / (1 + 0.25 * t * t)));
        changes[8 + i] = (float)(0.0005 * held(w * (db * right[i] - da * left[i]) / mass));
    }
    ipc_adapt_network(network, changes);
}

int64_t ipc_decode_symbol(Stream *stream, Network *network, double centre, double spread) {
    const float *output = network->output;
    Mixture m;
    double total = 0;
    for (int i = 0; i < PARTS; i++) total += m.w[i] = exponential(output[i]);
    for (int i = 0; i < PARTS; i++) {
        m.w[i] /= total;
        m.mean[i] = centre + spread * (double)output[4 + i];
        m.sharp[i] = exponential((double)output[8 + i] + 1) / spread;
    }
    int64_t symbol = find_symbol(stream, &m, centre);
    adapt(network, &m, (double)symbol, spread);
    return symbol;
}
