#include "aodv/wire/extension.h"

#define HEADER_BYTES 2

struct cursor aodv_extension_find(struct cursor sequence, enum extension_type type)
{
    for (struct cursor body; sequence.left;) {
        if (extension_take(&sequence, &body) == type)
            return body;
    }
    return (struct cursor){ .failed = true };
}

void aodv_extensions_copy(struct extensions *to, struct cursor sequence)
{
    to->size = sequence.left <= sizeof to->bytes ? sequence.left : 0;
    get_bytes(&sequence, to->bytes, to->size);
}

bool aodv_extensions_add(struct extensions *extensions, enum extension_type type,
                         struct cursor body)
{
    struct writer out = { extensions->bytes, extensions->size, sizeof extensions->bytes };

    put_u8(&out, type);
    put_u8(&out, body.left);
    put_span(&out, body);
    if (out.failed || body.left > MAX_EXTENSION_BODY)
        return false;
    extensions->size = out.used;
    return true;
}

bool aodv_extensions_set(struct extensions *extensions, enum extension_type type,
                         struct cursor body)
{
    const struct cursor old = aodv_extension_find(extensions_view(extensions), type);

    if (!old.failed) {
        const size_t end = (size_t)(old.at - extensions->bytes) + old.left,
                     size = HEADER_BYTES + old.left;
        memmove(extensions->bytes + end - size, extensions->bytes + end, extensions->size - end);
        extensions->size -= size;
    }
    return aodv_extensions_add(extensions, type, body);
}

struct addr aodv_get_address(struct cursor *in, enum family family)
{
    struct addr addr = { .family = family };

    get_bytes(in, addr.bytes, family_bits(family) / 8);
    return addr;
}

void aodv_put_address(struct writer *out, const struct addr *addr)
{
    put_bytes(out, addr->bytes, family_bits(addr->family) / 8);
}
