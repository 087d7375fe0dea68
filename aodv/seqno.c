#include "aodv/seqno.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "aodv/journal.h"

#define FORMAT_NAME "dvmesh-aodv"
#define FORMAT_VERSION "1"
#define BLOCK 4096

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t\r\n\v\f");
}

/* "dvmesh-aodv 1", then "reserved N", in any spacing. */
static bool parse_state(const char *text, uint32_t *reserved)
{
    static const char *const words[] = { FORMAT_NAME, FORMAT_VERSION, "reserved" };
    char *end;

    for (size_t i = 0; i < COUNT_OF(words); i++) {
        text = skip_blanks(text);
        if (strncmp(text, words[i], strlen(words[i])) != 0)
            return false;
        text += strlen(words[i]);
    }
    text = skip_blanks(text);

    const unsigned long long value = strtoull(text, &end, 10);
    *reserved = (uint32_t)value;
    /* Without its newline the number may have been cut short. */
    return strspn(text, "0123456789") && value <= UINT32_MAX && !*skip_blanks(end) &&
           strchr(end, '\n');
}

void aodv_own_seqno_restore(struct aodv *aodv)
{
    char text[128];

    if (aodv->has_resumed || !engine_load_state(&aodv->engine, text, sizeof text) ||
        parse_state(text, &aodv->seqno))
        return;
    aodv->seqno = 0;
    log_warning(aodv->engine.log, "the AODV state file is not '" FORMAT_NAME " " FORMAT_VERSION
                                  "', so the sequence number starts again");
}

uint32_t aodv_own_seqno_at_least(struct aodv *aodv, uint32_t wanted)
{
    char text[64];

    if (seqno_is_newer(wanted, aodv->seqno)) {
        aodv->seqno = wanted;
        aodv_journal_own_state(aodv);
    }
    if (aodv_now_us(aodv) < aodv->reserve_again_us &&
        seqno_is_newer(aodv->reserved_seqno, aodv->seqno))
        return aodv->seqno;
    aodv->reserved_seqno = aodv->seqno + BLOCK;
    snprintf(text, sizeof text, FORMAT_NAME " " FORMAT_VERSION "\nreserved %" PRIu32 "\n",
             aodv->reserved_seqno);
    /* If the write fails, go on routing and try again later. The host has logged the error. */
    aodv->reserve_again_us =
        engine_save_state(&aodv->engine, text) ? NEVER : aodv_now_us(aodv) + DISK_RETRY_US;
    return aodv->seqno;
}
