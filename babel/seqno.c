#include "babel/seqno.h"

#include <stdio.h>
#include <stdlib.h>

#include "babel/resume.h"

void seqno_load(struct babel *babel)
{
    struct engine *engine = &babel->engine;
    char text[64], *end;

    if (!babel->has_resumed)
        babel->seqno = (uint16_t)random_u64(engine->random);
    if (!engine_load_state(engine, text, sizeof text))
        return;
    engine_save_state(engine, NULL);
    if (babel->has_resumed)
        return;

    unsigned long seqno = strtoul(text, &end, 10);
    if (end != text && seqno <= UINT16_MAX && !end[strspn(end, " \t\r\n")])
        babel->seqno = (uint16_t)(seqno + 1);
    else
        log_warning(engine->log,
                    "the state file holds no sequence number, so a random one is used");
}

void seqno_save(struct babel *babel)
{
    char text[sizeof "65535\n"];

    snprintf(text, sizeof text, "%u\n", babel->seqno);
    engine_save_state(&babel->engine, text);
}

void seqno_increment(struct babel *babel)
{
    babel->seqno++;
    remember_identity(babel);
}
