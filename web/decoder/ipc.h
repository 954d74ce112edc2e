/* A decoder of .ipc files, formats 1 to 3, in C11 with no dependencies.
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
    IPC_UNSOLVED,
    IPC_BAD_REGION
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

/* The type of a measurement, such as a height. An ordinary picture has IPC_PLAIN. */
typedef enum {
    IPC_PLAIN,
    IPC_INT8,
    IPC_INT16,
    IPC_INT32,
    IPC_UINT32,
    IPC_FLOAT32,
    IPC_FLOAT64
} ipc_type;

typedef struct {
    int x, y, width, height;
} ipc_box;

/* For a tiled file, the planes have the picture's size, the model is the commonest, and points and
 * needs cover all tiles. Of its sections only IPC_METADATA is set. */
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

    double bound; /* No sample is off by more, in its own units. -1 if the file does not say. */
    bool is_quick;
    ipc_type type;
    bool has_true_no_data; /* Whether a measurement declares true_no_data, which may be NaN. */
    double true_no_data;

    int tiles; /* 0 for a file without tiles. */
    int step_across, step_down, overlap;
    int preview_width, preview_height; /* 0 if no preview is stored, or if it is lost. */
    bool is_damaged, is_metadata_lost;
    int lost_tiles;

    /* The rest is the decoder's own. */
    uint64_t max_pixels;
    ipc_bytes file, preview;
    uint64_t mapping_bit, table_bit, tiles_start;
    size_t mapping_size;
} ipc_header;

/* Checks the file and cuts it into sections. Allocates nothing. */
ipc_result ipc_read_header(const uint8_t *data, size_t size, uint64_t max_pixels,
                           ipc_header *header);
/* The same, but max_pixels bounds each tile and each region, so a tiled picture may be larger.
 * With partial, a tiled file may be damaged or cut short. Its lost tiles are then filled in. */
ipc_result ipc_read_parts(const uint8_t *data, size_t size, uint64_t max_pixels, bool partial,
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
    ipc_box box;    /* What part of the picture this is. A preview has its own size here. */
    /* NULL with IPC_PLAIN. Otherwise the true samples, one of the header's type for each pixel,
     * and the samples above are only their codes. */
    void *measurements;
} ipc_picture;

/* The bytes of one measurement, or 0 for IPC_PLAIN. */
size_t ipc_type_size(ipc_type type);

/* Is shown each stored value, in the order of the golden files' digests. */
typedef struct {
    void (*value)(void *context, int plane, double value);
    void *context;
} ipc_observer;

/* The observer may be NULL, and is shown nothing of a tiled file. An error empties the picture. */
ipc_result ipc_decode(const ipc_header *header, const ipc_weights *weights,
                      const ipc_observer *observer, ipc_picture *picture);
/* Exactly that crop of the picture, from the tiles that it needs. The marks are one for each pixel
 * of the region, as they are for a tiled picture: a point marks the pixel under its centre. */
ipc_result ipc_decode_region(const ipc_header *header, const ipc_weights *weights, ipc_box region,
                             ipc_picture *picture);
/* The stored preview, or else the picture scaled down to fit 256 x 256. It has no marks. */
ipc_result ipc_decode_preview(const ipc_header *header, const ipc_weights *weights,
                              ipc_picture *picture);
void ipc_free_picture(ipc_picture *picture);

/* The steps of ipc_decode_region, for a caller that shows progress or has threads:
 *
 *     ipc_list_tiles(&header, tiles);                    room for header.tiles
 *     ipc_start_canvas(&header, &weights, tiles, region, &canvas);
 *     for each tile that is not lost and meets the region, in the list's order:
 *         ipc_read_tile(&header, &tile, &part);          these two in any order,
 *         ipc_decode(&part, &weights, NULL, &picture);   and on any thread
 *         ipc_paint_tile(&header, &tile, &picture, &canvas);
 *     ipc_finish_canvas(&header, &weights, tiles, &canvas);
 */
typedef struct {
    int index; /* In raster order. */
    ipc_box box;
    ipc_bytes bytes;
    bool is_lost, is_exact, fades_top, fades_left;
} ipc_tile;

/* Lists the tiles in the order in which they are painted. */
void ipc_list_tiles(const ipc_header *header, ipc_tile *tiles);
/* Gives a tile's header, which is that of a picture without tiles. */
ipc_result ipc_read_tile(const ipc_header *header, const ipc_tile *tile, ipc_header *part);
/* Makes a picture for the region, and fills its lost tiles from the preview. */
ipc_result ipc_start_canvas(const ipc_header *header, const ipc_weights *weights,
                            const ipc_tile *tiles, ipc_box region, ipc_picture *canvas);
/* Paints the decoded samples of a tile. Its marks may be NULL. The canvas has marks unless every
 * tile is exact. */
void ipc_paint_tile(const ipc_header *header, const ipc_tile *tile, const ipc_picture *decoded,
                    ipc_picture *canvas);
/* Inpaints lost tiles if there is no preview, and makes the measurements. Inpainting sees only the
 * canvas, so ipc_decode_region paints the whole picture for it. An error empties the canvas. */
ipc_result ipc_finish_canvas(const ipc_header *header, const ipc_weights *weights,
                             const ipc_tile *tiles, ipc_picture *canvas);

/* The first byte of the metadata section holds these flags, and the rest is its body. */
enum {
    IPC_SRGB_PROFILE = 1,
    IPC_SRGB_GAMA = 2,
    IPC_SRGB_CHRM = 4,
    IPC_SRGB_CHUNK = 8,
    IPC_COMPRESSED = 16,
    IPC_MORE_RECORDS = 32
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
    IPC_GEO, /* This and the next are empty without IPC_MORE_RECORDS. */
    IPC_SBIT,
    IPC_RECORDS
};

/* Cuts a body into records. With IPC_COMPRESSED, the caller first unpacks it by Zstandard. */
ipc_result ipc_read_metadata(int flags, ipc_bytes body, ipc_bytes records[IPC_RECORDS]);

#ifdef __cplusplus
}
#endif
#endif
