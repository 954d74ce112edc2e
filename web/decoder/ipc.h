/* A decoder of .ipc files, formats 1 and 2, in C11 with no dependencies.
 *
 *     ipc_read_header(data, size, IPC_DEFAULT_MAX_PIXELS, &header);
 *     ipc_load_weights(&weights, file, ...);     for each file that header.needs[]
 *     ipc_decode(&header, &weights, NULL, &picture);
 *
 * There is no global state. Threads may share weights once they are loaded.
 */
#ifndef IPC_H
#define IPC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define IPC_DEFAULT_MAX_PIXELS 64000000
/* No limit goes above this, so that the index of a sample fits an int. */
#define IPC_MOST_PIXELS (1 << 28)

typedef enum {
    IPC_OK,
    IPC_FOREIGN,
    IPC_DAMAGED,
    IPC_MALFORMED,
    IPC_NEWER,
    IPC_TOO_LARGE,
    IPC_NO_MEMORY,
    IPC_BAD_WEIGHTS,
    IPC_UNSOLVED
} ipc_status;

/* The message is a static line of text, or NULL with IPC_OK. */
typedef struct {
    ipc_status status;
    const char *message;
} ipc_result;

typedef struct {
    const uint8_t *data;
    size_t size;
} ipc_bytes;

typedef enum { IPC_LAPLACIAN, IPC_BIHARMONIC, IPC_TENSION, IPC_TV, IPC_EDGES, IPC_EXACT } ipc_model;
typedef enum { IPC_NO_ALPHA, IPC_OPAQUE, IPC_EXACT_ALPHA, IPC_LOSSY_ALPHA } ipc_alpha;

/* In the file's order. An exact file has its samples in IPC_VALUES. */
enum { IPC_METADATA, IPC_ALPHA, IPC_NO_DATA, IPC_STEPS, IPC_MASKS, IPC_VALUES, IPC_SECTIONS };

/* The files in inpaintcodec/format/weights. */
enum { IPC_ENTROPY_0, IPC_ENTROPY_1, IPC_PRIOR_0, IPC_PRIOR_1, IPC_EXACT_0, IPC_WEIGHT_FILES };

typedef struct {
    int version, width, height, channels, depth;
    int plane_width, plane_height; /* Less than the picture's if the planes are reduced. */
    int colour_planes, planes;
    ipc_alpha alpha;
    int low, high;
    ipc_model model;
    double parameter, base_step;
    int strengths[2];
    int points, weight_set;
    bool has_axis;
    double axis[2];
    int no_data; /* -1 for none. */
    bool needs[IPC_WEIGHT_FILES];
    ipc_bytes sections[IPC_SECTIONS]; /* These point into the caller's data. */
} ipc_header;

/* Checks the file and cuts it into sections. Allocates nothing. */
ipc_result ipc_read_header(const uint8_t *data, size_t size, uint64_t max_pixels,
                           ipc_header *header);

/* Starts as {0}. */
typedef struct {
    void *loaded[IPC_WEIGHT_FILES];
} ipc_weights;

/* Such as "prior-1.npz". */
const char *ipc_weights_name(int file);
/* Takes the bytes of that file, which are not needed afterwards. */
ipc_result ipc_load_weights(ipc_weights *weights, int file, const uint8_t *data, size_t size);
void ipc_free_weights(ipc_weights *weights);

/* In a mark, bit p says that the pixel is a point of plane p. */
enum { IPC_CRACK_RIGHT = 16, IPC_CRACK_BELOW = 32 };

typedef struct {
    void *samples;  /* uint8_t or uint16_t by the depth, row by row and pixel by pixel. */
    uint8_t *marks; /* One for each pixel of a plane, or NULL for an exact file. */
} ipc_picture;

/* Is shown each stored value, in the order of the golden files' digests. */
typedef struct {
    void (*value)(void *context, int plane, double value);
    void *context;
} ipc_observer;

/* The observer may be NULL. After an error the picture is empty. */
ipc_result ipc_decode(const ipc_header *header, const ipc_weights *weights,
                      const ipc_observer *observer, ipc_picture *picture);
void ipc_free_picture(ipc_picture *picture);

/* The first byte of the metadata section holds these flags, and the rest is its body. */
enum {
    IPC_SRGB_PROFILE = 1,
    IPC_SRGB_GAMA = 2,
    IPC_SRGB_CHRM = 4,
    IPC_SRGB_CHUNK = 8,
    IPC_COMPRESSED = 16
};
enum {
    IPC_ICC,
    IPC_EXIF,
    IPC_XMP,
    IPC_GAMA,
    IPC_CHRM,
    IPC_SRGB,
    IPC_CICP,
    IPC_MDCV,
    IPC_CLLI,
    IPC_RECORDS
};

/* Cuts a body into records. With IPC_COMPRESSED, the caller first unpacks it by Zstandard. */
ipc_result ipc_read_metadata(int flags, ipc_bytes body, ipc_bytes records[IPC_RECORDS]);

#ifdef __cplusplus
}
#endif
#endif
