/* ipcdec: an .ipc file to a PAM picture, for machines without Python. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "files.h"

enum { FAILED = 1, MISUSED = 2 };

static const char USAGE[] =
    "Usage: ipcdec [--max-pixels N] IN.ipc OUT.pam\n"
    "\n"
    "Decodes an .ipc file to a PAM picture of 8 or 16 bits, without its metadata.\n"
    "- is standard input or output. An OUT.pam that exists is replaced.\n"
    "\n"
    "  --max-pixels N  Refuse a larger picture. [default: 64000000]\n";

typedef struct {
    const char *input, *output;
    uint64_t max_pixels;
} Request;

static bool is_pipe(const char *name) { return !strcmp(name, "-"); }

/* A name stays on its line, and sends the terminal no commands. */
static int complain(int status, const char *name, const char *message) {
    fputs("ipcdec: ", stderr);
    for (; *name; name++) fputc((unsigned char)*name < ' ' || *name == 127 ? '?' : *name, stderr);
    fprintf(stderr, ": %s\n", message);
    return status;
}

/* Closes the file, and says whether all went well. */
static bool write_pam(FILE *file, const ipc_header *header, const void *samples) {
    static const char *const KINDS[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    fprintf(file, "P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n",
            header->width, header->height, header->channels, (1 << header->depth) - 1,
            KINDS[header->channels - 1]);
    size_t count = (size_t)(header->width * header->height * header->channels);
    if (header->depth == 8) fwrite(samples, 1, count, file);
    for (size_t i = 0; header->depth == 16 && i < count; i++) {
        putc(((const uint16_t *)samples)[i] >> 8, file);
        putc(((const uint16_t *)samples)[i] & 255, file);
    }
    bool written = !ferror(file);
    return !fclose(file) && written;
}

static bool has_suffix(const char *name, const char *lower, const char *upper) {
    const char *dot = strrchr(name, '.');
    return dot && (!strcmp(dot, lower) || !strcmp(dot, upper));
}

/* Standard C cannot tell a file from a device, a pipe or a link, so none is ever replaced by
 * renaming. To spare an old picture, a trial beside it first shows that the new one fits. */
static bool fits_beside(const char *name, const ipc_header *header, const void *samples) {
    char trial[FILENAME_MAX];
    if (snprintf(trial, sizeof trial, "%s.trial", name) >= (int)sizeof trial) return true;
    FILE *file = fopen(trial, "wbx");
    if (!file) return true;
    bool written = write_pam(file, header, samples);
    int cause = errno;
    remove(trial);
    errno = cause;
    return written;
}

static int save(const char *name, const ipc_header *header, const void *samples) {
    FILE *file = is_pipe(name) ? stdout : fopen(name, "wbx");
    bool is_new = file && file != stdout;
    if (!file && (!has_suffix(name, ".pam", ".PAM") || fits_beside(name, header, samples)))
        file = fopen(name, "wb");
    if (file && write_pam(file, header, samples)) return 0;
    int status = complain(FAILED, name, strerror(errno));
    if (is_new) remove(name);
    return status;
}

static int convert(const Request *request, const uint8_t *data, size_t size) {
    ipc_header header;
    ipc_weights weights = {0};
    ipc_picture picture = {0};
    ipc_result result = ipc_read_header(data, size, request->max_pixels, &header);
    for (int file = 0; file < IPC_WEIGHT_FILES && !result.status; file++)
        if (header.needs[file]) result = load_weights(&weights, file);
    if (!result.status) result = ipc_decode(&header, &weights, NULL, &picture);
    int status = result.status ? complain(FAILED, request->input, result.message)
                               : save(request->output, &header, picture.samples);
    ipc_free_picture(&picture);
    ipc_free_weights(&weights);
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
    /* As after "ipcdec *.ipc" in a folder of two. */
    if (has_suffix(request.output, ".ipc", ".IPC"))
        return complain(MISUSED, request.output,
                        "the output is a PAM picture, and not an .ipc file");
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    return run(&request);
}
