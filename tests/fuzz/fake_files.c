#include "tests/fuzz/fake_files.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/unit/hook.h"

static bool is_faking;

void fake_files(bool on)
{
    is_faking = on;
}

static int open_fake(const char *path)
{
    if (path[0] == '/') {
        errno = ENOENT;
        return -1;
    }

    const int fd = memfd_create("fake", MFD_CLOEXEC);
    const ssize_t written = pwrite(fd, path, strlen(path), 0);
    assert(written >= 0);
    return fd;
}

HOOK(int, open, const char *path, int flags, ...)
{
    va_list more;

    if (is_faking)
        return open_fake(path);
    va_start(more, flags);

    const mode_t mode = flags & O_CREAT ? va_arg(more, mode_t) : 0;
    va_end(more);
    return __real_open(path, flags, mode);
}

/* What is written is libFuzzer's report of an input that has crashed. */
HOOK(FILE *, fopen, const char *path, const char *mode)
{
    if (!is_faking || mode[0] != 'r')
        return __real_fopen(path, mode);

    const int fd = open_fake(path);
    return fd < 0 ? NULL : fdopen(fd, mode);
}
