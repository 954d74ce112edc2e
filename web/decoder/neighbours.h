/* Nearest points, by min(dy² + dx², 2^34) and then by index. */
#ifndef IPC_NEIGHBOURS_H
#define IPC_NEIGHBOURS_H

#include "points.h"

enum { MOST_NEIGHBOURS = 40 };

typedef struct {
    int y, x, index;
} Member;

/* The first few of some points, sorted into square cells. */
typedef struct {
    const Point *points;
    int total, width, height;
    int held, octave, rows, columns;
    int *starts;
    Member *members;
} Finder;

Finder ipc_make_finder(Job *job, const Point *points, int count, int width, int height);

/* Finds those nearest to a site among the points below an index, and returns how many. The search
 * is quickest if that index never falls from one call to the next. */
int ipc_find_nearest(Finder *finder, Point site, int below, int wanted, int *found);

#endif
