/* docs/format-edges.md, "Learnt decisions". */
#ifndef IPC_LEARNER_H
#define IPC_LEARNER_H

#include "stream.h"

enum { MOST_SLOTS = 8 };

typedef struct {
    double weight, sum;
} Lesson;

typedef struct {
    Stream *stream;
    int slots;
    Lesson *lessons[MOST_SLOTS];
} Learner;

/* A slot's contexts are the numbers below its size. */
static inline Learner make_learner(Stream *stream, int slots, const int *sizes) {
    Learner learner = {.stream = stream, .slots = slots};
    for (int s = 0; s < slots; s++) learner.lessons[s] = NEW(stream->job, Lesson, sizes[s]);
    return learner;
}

static inline bool learnt(const Learner *learner, const int contexts[MOST_SLOTS]) {
    double total = 0;
    for (int s = 0; s < learner->slots; s++) total += learner->lessons[s][contexts[s]].weight;
    double odds = 1 + fabs(total) / 32;
    for (int i = 0; i < 5; i++) odds *= odds;
    double p = total > 0 ? 1 - 1 / (1 + odds) : 1 / (1 + odds);
    bool bit = decide_at(learner->stream, p);
    double miss = bit - p;
    for (int s = 0; s < learner->slots; s++) {
        Lesson *lesson = learner->lessons[s] + contexts[s];
        lesson->sum += miss * miss;
        lesson->weight += (0.375 * miss) / sqrt(0.5 + lesson->sum);
    }
    return bit;
}

#endif
