/* Packets and events for a node of a tree. */
#include "tests/fuzz/triangle.h"

#include <assert.h>

#include "common/protocols/tree/wire.h"

void triangle_check_packet(void *context, const struct sim_port *from, const struct datagram *sent)
{
    struct tree_message message;

    /* A reload may have given the link to Babel. */
    assert(strcmp(sent->iface->engine->ops->name, "tree") != 0 ||
           tree_decode(cursor_over(sent->bytes, sent->size), &message));
}

void triangle_configure(struct sim *net, uint16_t options)
{
    configure_all(net, "default protocol tree\ntree-prefix 10.0.0.0/8");
    if (options & 1)
        configure(net, "a1", "max-neighbours 3\nmax-prefixes 10\ntree-window 1\ntree-root false");
}

void fuzz_one(struct cursor input)
{
    triangle_play(input);
}

void fuzz_make_seeds(void)
{
    triangle_make_seeds(2);
}
