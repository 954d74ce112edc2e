/* docs/format-edges.md, "Nodes and regions". */
#include "edges.h"

static Nodes allocate_nodes(Job *job, int count, int links) {
    Nodes nodes = {.count = count};
    nodes.first = NEW(job, int, count);
    nodes.area = NEW(job, int, count);
    nodes.parent = NEW(job, int, count);
    nodes.starts = NEW(job, int, count + 2);
    nodes.links = NEW(job, Link, links);
    nodes.degree = NEW(job, uint8_t, count);
    return nodes;
}

static void count_degrees(Nodes *nodes) {
    for (int i = 0; i < nodes->count; i++) {
        for (int at = nodes->starts[i]; at < nodes->starts[i + 1]; at++) {
            uint8_t *other = nodes->degree + nodes->links[at].node;
            if (nodes->degree[i] < 4) nodes->degree[i]++;
            if (*other < 4) ++*other;
        }
    }
}

static Nodes pixel_nodes(Job *job, int width, int height, const uint8_t *marks) {
    Nodes nodes = allocate_nodes(job, width * height, 2 * width * height);
    for (int y = 0, i = 0, links = 0; y < height && !failed(job); y++) {
        for (int x = 0; x < width; x++, i++) {
            nodes.first[i] = i;
            nodes.area[i] = 1;
            if (y && !(marks[i - width] & IPC_CRACK_BELOW))
                nodes.links[links++] = (Link){i - width, 1};
            if (x && !(marks[i - 1] & IPC_CRACK_RIGHT)) nodes.links[links++] = (Link){i - 1, 1};
            nodes.starts[i + 1] = links;
        }
    }
    return nodes;
}

static int root_of(int *forest, int node) {
    while (forest[node] != node) {
        forest[node] = forest[forest[node]];
        node = forest[node];
    }
    return node;
}

static bool in_one_block(int a, int b, int width, int level) {
    return !(((a / width ^ b / width) | (a % width ^ b % width)) >> level);
}

/* Gives each node its parent on a level, and returns how many those are. */
static int find_parents(Nodes *nodes, int width, int level) {
    int *forest = nodes->parent, count = 0;
    for (int i = 0; i < nodes->count; i++) {
        forest[i] = i;
        for (int at = nodes->starts[i]; at < nodes->starts[i + 1]; at++) {
            int j = nodes->links[at].node;
            if (level < REGIONS && !in_one_block(nodes->first[i], nodes->first[j], width, level))
                continue;
            int a = root_of(forest, i), b = root_of(forest, j);
            forest[imax(a, b)] = imin(a, b);
        }
    }
    /* Each node points to a lower one, whose parent is known by then. */
    for (int i = 0; i < nodes->count; i++) forest[i] = forest[i] == i ? count++ : forest[forest[i]];
    return count;
}

/* Sorts the links between different parents by the higher one. Without a target it counts them. */
static int lift_links(const Nodes *fine, int *cursors, Link *target) {
    int count = 0;
    for (int i = 0; i < fine->count; i++) {
        for (int at = fine->starts[i]; at < fine->starts[i + 1]; at++) {
            int a = fine->parent[i], b = fine->parent[fine->links[at].node];
            if (a == b) continue;
            int place = cursors[imax(a, b)]++;
            if (target) target[place] = (Link){imin(a, b), fine->links[at].weight};
            count++;
        }
    }
    return count;
}

static void merge_links(Job *job, Nodes *nodes) {
    Block *mark = job->top;
    int *after = NEW(job, int, nodes->count); /* One past the latest link to each node. */
    for (int i = 0, read = 0, written = 0; after && i < nodes->count; i++) {
        for (; read < nodes->starts[i + 1]; read++) {
            Link link = nodes->links[read];
            if (after[link.node] > nodes->starts[i]) {
                nodes->links[after[link.node] - 1].weight += link.weight;
            } else {
                nodes->links[written++] = link;
                after[link.node] = written;
            }
        }
        nodes->starts[i + 1] = written;
    }
    ipc_release(job, mark);
}

static Nodes coarser_nodes(Job *job, Nodes *fine, int width, int level) {
    Nodes nodes = allocate_nodes(job, find_parents(fine, width, level), 0);
    if (failed(job)) return nodes;
    for (int i = fine->count - 1; i >= 0; i--) {
        nodes.first[fine->parent[i]] = fine->first[i];
        nodes.area[fine->parent[i]] += fine->area[i];
    }
    nodes.links = NEW(job, Link, lift_links(fine, nodes.starts + 2, NULL));
    if (failed(job)) return nodes;
    for (int i = 2; i <= nodes.count; i++) nodes.starts[i] += nodes.starts[i - 1];
    lift_links(fine, nodes.starts + 1, nodes.links);
    merge_links(job, &nodes);
    return nodes;
}

Pyramid ipc_build_pyramid(Job *job, int width, int height, const uint8_t *marks) {
    Pyramid pyramid = {.width = width, .height = height, .marks = marks};
    Nodes *levels = pyramid.levels;
    levels[0] = pixel_nodes(job, width, height, marks);
    for (int n = 0; n < NODE_LEVELS && !failed(job); n++) {
        count_degrees(levels + n);
        levels[n + 1] = coarser_nodes(job, levels + n, width, n + 1);
    }
    pyramid.region = NEW(job, int, width *height);
    for (int i = 0; pyramid.region && i < width * height; i++) {
        int node = i;
        for (int n = 0; n < NODE_LEVELS; n++) node = levels[n].parent[node];
        pyramid.region[i] = node;
    }
    return pyramid;
}
