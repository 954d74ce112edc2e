#include "network.h"

#include "archive.h"
#include "simd.h"

/* Vectors of sums that stay in registers. */
enum { SUMS = 8, OUTPUT_VECTORS = OUTPUTS / LANES };

static float *load_matrix(Job *job, ipc_bytes archive, const char *name, int inputs, int outputs) {
    float *matrix = NEW(job, float, (inputs + 1) * outputs);
    ipc_read_halves(job, archive, name, matrix, (inputs + 1) * outputs);
    return matrix;
}

static Trained load_network(Job *job, ipc_bytes archive, const char *names[3], int features) {
    Trained trained = {.features = features};
    trained.first = load_matrix(job, archive, names[0], features, HIDDEN);
    trained.second = load_matrix(job, archive, names[1], HIDDEN, HIDDEN);
    trained.third = load_matrix(job, archive, names[2], HIDDEN, OUTPUTS);
    return trained;
}

void *ipc_load_entropy(Job *job, ipc_bytes archive) {
    const char *masks[] = {"mask0", "mask1", "mask2"}, *values[] = {"value0", "value1", "value2"};
    EntropyWeights *weights = NEW(job, EntropyWeights, 1);
    if (!weights) return NULL;
    weights->masks = load_network(job, archive, masks, MASK_FEATURES);
    weights->values = load_network(job, archive, values, VALUE_FEATURES);
    return weights;
}

Network *ipc_start_network(Job *job, const Trained *trained) {
    Network *network = NEW(job, Network, 1);
    if (!network) return NULL;
    network->trained = trained;
    memcpy(network->third, trained->third, sizeof network->third);
    return network;
}

static void hidden_layer(const float *matrix, int rows, const Inputs *inputs, Inputs *outputs) {
    float result[HIDDEN];
    for (int start = 0; start < HIDDEN; start += SUMS * LANES) {
        Floats sums[SUMS];
        unrolled_for (int k = 0; k < SUMS; k++)
            sums[k] = load(matrix + rows * HIDDEN + start + k * LANES);
        for (int i = 0; i < inputs->count; i++) {
            const float *row = matrix + inputs->index[i] * HIDDEN + start;
            unrolled_for (int k = 0; k < SUMS; k++)
                sums[k] += load(row + k * LANES) * inputs->value[i];
        }
        unrolled_for (int k = 0; k < SUMS; k++) store(result + start + k * LANES, sums[k]);
    }
    int count = 0;
    unrolled_for (int i = 0; i < HIDDEN; i++) {
        outputs->index[count] = i;
        outputs->value[count] = result[i];
        count += result[i] > 0;
    }
    outputs->count = count;
}

void ipc_run_network(Network *network) {
    const Trained *trained = network->trained;
    Inputs *hidden = &network->hidden;
    hidden_layer(trained->first, trained->features, &network->features, hidden);
    hidden_layer(trained->second, HIDDEN, hidden, hidden);
    Floats sums[OUTPUT_VECTORS];
    unrolled_for (int k = 0; k < OUTPUT_VECTORS; k++)
        sums[k] = load(network->third + HIDDEN * OUTPUTS + k * LANES);
    for (int i = 0; i < hidden->count; i++) {
        const float *row = network->third + hidden->index[i] * OUTPUTS;
        unrolled_for (int k = 0; k < OUTPUT_VECTORS; k++)
            sums[k] += load(row + k * LANES) * hidden->value[i];
    }
    unrolled_for (int k = 0; k < OUTPUT_VECTORS; k++) store(network->output + k * LANES, sums[k]);
    network->features.count = 0;
}

void ipc_adapt_network(Network *network, const float changes[OUTPUTS]) {
    Inputs *hidden = &network->hidden;
    add_input(hidden, HIDDEN, 1); /* The biases. */
    Floats steps[OUTPUT_VECTORS];
    unrolled_for (int k = 0; k < OUTPUT_VECTORS; k++) steps[k] = load(changes + k * LANES);
    for (int i = 0, count = hidden->count; i < count; i++) {
        float *row = network->third + hidden->index[i] * OUTPUTS, value = hidden->value[i];
        unrolled_for (int k = 0; k < OUTPUT_VECTORS; k++)
            store(row + k * LANES, load(row + k * LANES) + steps[k] * value);
    }
}
