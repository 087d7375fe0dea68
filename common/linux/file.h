/* Small text files. On failure, errno says why. */
#pragma once

#include "common/base/util.h"

/* False for the names by which a user asks for none. */
bool file_is_wanted(const char *path);
/* Unless it is -1, which it is afterwards. */
void file_close(int *fd);

/* Reads as much as fits. */
bool file_read(const char *path, char *text, size_t size);
/* Writes into a file that exists, as /proc needs. */
bool file_overwrite(const char *path, const char *text);
/* After a power cut the file has either the old text or the new. */
bool file_replace(const char *path, const char *text);
/* Leaves anything that is not a regular file, such as /dev/null. A missing file is no failure. */
bool file_remove(const char *path);
