#include "aodv/variants/terms.h"

struct terms terms_in(struct cursor extensions, enum family family)
{
    struct cursor in = extension_find(extensions, EXTENSION_QOS);
    struct terms terms = { get_address(&in, family) };

    terms.max_delay_us = get_u32(&in);
    terms.min_kbits = get_u32(&in);
    terms.delay_us = get_u32(&in);
    terms.spare_kbits = get_u32(&in);
    terms.hops = get_u8(&in);
    return in.failed ? (struct terms){ 0 } : terms;
}

void terms_put(struct extensions *extensions, const struct terms *terms)
{
    uint8_t bytes[MAX_EXTENSION_BODY];
    struct writer out = writer_over(bytes, sizeof bytes);

    put_address(&out, &terms->source);
    put_u32(&out, terms->max_delay_us);
    put_u32(&out, terms->min_kbits);
    put_u32(&out, terms->delay_us);
    put_u32(&out, terms->spare_kbits);
    put_u8(&out, terms->hops);
    extensions_set(extensions, EXTENSION_QOS, cursor_written(&out));
}
