#include "common/base/router_id.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/base/cursor.h"

uint64_t router_id_from_mac(const uint8_t mac[MAC_BYTES])
{
    const uint8_t bytes[] = { mac[0], mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5] };
    struct cursor cursor = cursor_over(bytes, sizeof bytes);

    return get_u64(&cursor);
}

bool router_id_parse(const char *text, uint64_t *out)
{
    const char separator = strchr(text, '-') ? '-' : ':';
    uint8_t bytes[sizeof *out];
    size_t count = 0;

    do {
        size_t digits = strspn(text, "0123456789abcdefABCDEF");
        if (digits < 1 || digits > 2 || count == sizeof bytes)
            return false;
        if (text[digits] && text[digits] != separator)
            return false;
        bytes[count++] = (uint8_t)strtoul(text, NULL, 16);
        text += digits;
    } while (*text++);

    struct cursor cursor = cursor_over(bytes, count);
    *out = count == MAC_BYTES && separator == ':' ? router_id_from_mac(bytes) : get_u64(&cursor);
    return !cursor.failed && router_id_is_valid(*out);
}

struct addr_text router_id_text(uint64_t id)
{
    struct addr_text out;
    char *at = out.text;

    for (int shift = 56; shift >= 0; shift -= 8)
        at += snprintf(at, sizeof "00:", shift ? "%02x:" : "%02x", (unsigned)(id >> shift & 0xff));
    return out;
}
