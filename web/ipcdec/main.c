/* ipcdec: an .ipc file to a PAM picture or a NumPy array, for machines without Python. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "files.h"
#include "output.h"

enum { FAILED = 1, MISUSED = 2 };

static const char USAGE[] =
    "Usage: ipcdec [OPTIONS] IN.ipc OUT\n"
    "\n"
    "Decodes an .ipc file, without its metadata, to a PAM picture of 8 or 16 bits.\n"
    "Signed, 32-bit and floating-point samples are written in NumPy's format, as is\n"
    "any OUT.npy. - is standard input or output. An OUT that exists is replaced.\n"
    "\n"
    "  --region X,Y,W,H  Decode only this part of the picture.\n"
    "  --preview         Decode only the preview, of at most 256 x 256 pixels.\n"
    "  --partial         Show what is left of a tiled file that is damaged or cut short.\n"
    "  --max-pixels N    Refuse a larger picture, region or tile. [default: 64000000]\n";

typedef struct {
    const char *input, *output;
    uint64_t max_pixels;
    ipc_box region; /* Its width is 0 for the whole picture. */
    bool preview, partial;
} Request;

static bool is_pipe(const char *name) { return !strcmp(name, "-"); }

/* A name stays on its line, and sends the terminal no commands. */
static int complain(int status, const char *name, const char *message) {
    fputs("ipcdec: ", stderr);
    for (; *name; name++) fputc((unsigned char)*name < ' ' || *name == 127 ? '?' : *name, stderr);
    fprintf(stderr, ": %s\n", message);
    return status;
}

static bool has_suffix(const char *name, const char *lower, const char *upper) {
    const char *dot = strrchr(name, '.');
    return dot && (!strcmp(dot, lower) || !strcmp(dot, upper));
}

/* Standard C cannot tell a file from a device, a pipe or a link, so none is ever replaced by
 * renaming. To spare an old picture, a trial beside it first shows that the new one fits. */
static bool fits_beside(const char *name, const Output *output) {
    char trial[FILENAME_MAX];
    if (snprintf(trial, sizeof trial, "%s.trial", name) >= (int)sizeof trial) return true;
    FILE *file = fopen(trial, "wbx");
    if (!file) return true;
    bool written = write_output(file, output);
    int cause = errno;
    remove(trial);
    errno = cause;
    return written;
}

static int save(const char *name, const Output *output) {
    FILE *file = is_pipe(name) ? stdout : fopen(name, "wbx");
    bool is_new = file && file != stdout;
    bool is_picture = has_suffix(name, ".pam", ".PAM") || has_suffix(name, ".npy", ".NPY");
    if (!file && (!is_picture || fits_beside(name, output))) file = fopen(name, "wb");
    if (file && write_output(file, output)) return 0;
    int status = complain(FAILED, name, strerror(errno));
    if (is_new) remove(name);
    return status;
}

static ipc_result decode(const Request *request, const ipc_header *header, ipc_picture *picture) {
    ipc_weights weights = {0};
    ipc_result result = {IPC_OK, NULL};
    for (int file = 0; file < IPC_WEIGHT_FILES && !result.status; file++)
        if (header->needs[file]) result = load_weights(&weights, file);
    if (!result.status) {
        if (request->preview) result = ipc_decode_preview(header, &weights, picture);
        else if (!request->region.width) result = ipc_decode(header, &weights, NULL, picture);
        else result = ipc_decode_region(header, &weights, request->region, picture);
    }
    ipc_free_weights(&weights);
    return result;
}

static void warn_of_damage(const char *name, const ipc_header *header) {
    char line[100] = "warning: the file is damaged, but no tile was lost";
    if (header->lost_tiles)
        snprintf(line, sizeof line, "warning: %d of %d tiles were lost, and are filled from %s",
                 header->lost_tiles, header->tiles,
                 header->preview_width ? "the preview" : "their neighbours");
    complain(0, name, line);
}

static int convert(const Request *request, const uint8_t *data, size_t size) {
    ipc_header header;
    ipc_picture picture = {0};
    ipc_result result = ipc_read_parts(data, size, request->max_pixels, request->partial, &header);
    if (result.status) return complain(FAILED, request->input, result.message);
    if (header.type != IPC_PLAIN && has_suffix(request->output, ".pam", ".PAM"))
        return complain(FAILED, request->output,
                        "PAM cannot hold these samples; name an .npy file");
    result = decode(request, &header, &picture);
    if (result.status)
        return complain(result.status == IPC_BAD_REGION ? MISUSED : FAILED, request->input,
                        result.message);
    bool is_npy = header.type != IPC_PLAIN || has_suffix(request->output, ".npy", ".NPY");
    int status = save(request->output, &(Output){&header, &picture, is_npy});
    if (!status && header.is_damaged) warn_of_damage(request->input, &header);
    ipc_free_picture(&picture);
    return status;
}

static int run(const Request *request) {
    FILE *file = is_pipe(request->input) ? stdin : fopen(request->input, "rb");
    size_t size = 0;
    uint8_t *data = file ? read_whole(file, &size) : NULL;
    int status = data ? 0 : complain(FAILED, request->input, strerror(errno));
    if (file) fclose(file);
    if (data) status = convert(request, data, size);
    free(data);
    return status;
}

static bool parse_region(const char *text, ipc_box *region) {
    int *numbers[] = {&region->x, &region->y, &region->width, &region->height};
    for (int i = 0; i < 4; i++) {
        size_t digits = strspn(text, "0123456789");
        unsigned long long number = strtoull(text, NULL, 10);
        if (!digits || number > INT32_MAX || text[digits] != (i < 3 ? ',' : '\0')) return false;
        *numbers[i] = (int)number;
        text += digits + 1;
    }
    return region->width && region->height;
}

int main(int count, char **arguments) {
    Request request = {.max_pixels = IPC_DEFAULT_MAX_PIXELS};
    for (int i = 1; i < count; i++) {
        const char *word = arguments[i];
        if (!strcmp(word, "--help") || !strcmp(word, "-h")) return fputs(USAGE, stdout) < 0;
        if (!strcmp(word, "--max-pixels")) {
            const char *digits = ++i < count ? arguments[i] : "";
            request.max_pixels = strtoull(digits, NULL, 10);
            if (!request.max_pixels || digits[strspn(digits, "0123456789")])
                return complain(MISUSED, word, "needs a whole number above 0");
        } else if (!strcmp(word, "--region")) {
            if (!parse_region(++i < count ? arguments[i] : "", &request.region))
                return complain(MISUSED, word, "needs X,Y,W,H in whole pixels, as in 0,0,512,512");
        } else if (!strcmp(word, "--preview")) {
            request.preview = true;
        } else if (!strcmp(word, "--partial")) {
            request.partial = true;
        } else if (word[0] == '-' && word[1]) {
            return complain(MISUSED, word, "no such option; see --help");
        } else if (request.output) {
            return complain(MISUSED, word, "one input and one output at most; see --help");
        } else {
            *(request.input ? &request.output : &request.input) = word;
        }
    }
    if (!request.output) {
        fputs(USAGE, stderr);
        return MISUSED;
    }
    if (request.preview && request.region.width)
        return complain(MISUSED, "--preview", "give either a region or the preview");
    /* As after "ipcdec *.ipc" in a folder of two. */
    if (has_suffix(request.output, ".ipc", ".IPC"))
        return complain(MISUSED, request.output, "the output is a picture, and not an .ipc file");
#ifdef SIGXFSZ
    /* At a limit on file sizes the write then fails, and what was written is removed. */
    signal(SIGXFSZ, SIG_IGN);
#endif
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    return run(&request);
}
