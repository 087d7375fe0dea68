/* Packets and events for a DSDV router. */
#include "tests/fuzz/triangle.h"

#include <assert.h>

#include "common/protocols/dsdv/wire.h"

void triangle_check_packet(void *context, const struct sim_port *from, const struct datagram *sent)
{
    struct dsdv_packet packet;

    /* A reload may have given the link to Babel. */
    assert(strcmp(sent->iface->engine->ops->name, "dsdv") != 0 ||
           dsdv_decode(cursor_over(sent->bytes, sent->size), &packet));
}

void triangle_configure(struct sim *net, uint16_t options)
{
    configure_all(net, "default protocol dsdv");
    if (options & 1)
        configure(net, "a1", "max-neighbours 3\nmax-prefixes 10\nin if radio metric 65000");
}

void fuzz_one(struct cursor input)
{
    triangle_play(input);
}

void fuzz_make_seeds(void)
{
    triangle_make_seeds(2);
}
