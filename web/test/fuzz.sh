#!/bin/sh
# Fuzz the C decoder for SECONDS of CPU time, from the golden files, random files and FOLDER/corpus.
# Run it from the repository's root. It needs Clang with libFuzzer, and in PYTHON the tests'
# interpreter.
set -eu
folder=${1:?usage: web/test/fuzz.sh FOLDER SECONDS}
seconds=${2:?usage: web/test/fuzz.sh FOLDER SECONDS}
mkdir -p "$folder/corpus" "$folder/seeds"
PYTHONPATH=. "${PYTHON:-.venv/bin/python}" web/test/fuzz_seeds.py "$folder/seeds"
# Fields are read bit by bit, so tracing comparisons would only slow the numerical loops.
clang -std=c11 -O2 -g -march=native -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
    -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all \
    -fno-sanitize-coverage=trace-cmp \
    web/decoder/*.c web/ipcdec/files.c web/test/fuzz.c -lm -o "$folder/fuzz"
ulimit -S -t "$seconds"
exec "$folder/fuzz" -timeout=0 -report_slow_units=100000 \
    -max_len=4096 -print_final_stats=1 -entropic_scale_per_exec_time=1 -artifact_prefix="$folder/" \
    "$folder/corpus" "$folder/seeds" tests/format/golden/valid tests/format/golden/invalid \
    tests/format/golden/partial
