#!/bin/sh
# Fuzz the C decoder for SECONDS, from the golden files and whatever is in FOLDER/corpus.
# Needs Clang with libFuzzer. Run it from the repository's root.
set -eu
folder=${1:?usage: web/test/fuzz.sh FOLDER SECONDS}
seconds=${2:?usage: web/test/fuzz.sh FOLDER SECONDS}
mkdir -p "$folder/corpus"
# Fields are read bit by bit, so tracing comparisons would only slow the numerical loops.
clang -std=c11 -O2 -g -march=native -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
    -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all \
    -fno-sanitize-coverage=trace-cmp \
    web/decoder/*.c web/ipcdec/files.c web/test/fuzz.c -lm -o "$folder/fuzz"
exec "$folder/fuzz" -max_total_time="$seconds" -timeout=0 -report_slow_units=100000 -max_len=4096 -print_final_stats=1 \
    -entropic_scale_per_exec_time=1 -artifact_prefix="$folder/" \
    "$folder/corpus" tests/format/golden/valid tests/format/golden/invalid
