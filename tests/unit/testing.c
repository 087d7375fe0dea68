#include "tests/unit/testing.h"

#include <stdlib.h>

size_t from_hex(const char *hex, uint8_t *bytes, size_t capacity)
{
    size_t size = 0;

    while (*(hex += strspn(hex, " "))) {
        char pair[] = { hex[0], hex[1], '\0' }, *end;
        assert_true(size < capacity);
        bytes[size++] = (uint8_t)strtoul(pair, &end, 16);
        assert_ptr_equal(end, pair + 2);
        hex += 2;
    }
    return size;
}
