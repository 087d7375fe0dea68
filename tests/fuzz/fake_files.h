/*
 * Keeps inputs away from this machine's files. An absolute path does not exist, and any other names
 * a file that holds the name itself, so that the fuzzer chooses what is read.
 */
#pragma once

#include <stdbool.h>

/* libFuzzer needs the real ones between inputs. */
void fake_files(bool on);
