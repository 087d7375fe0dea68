/* Why a frame, or a flow's packet, was lost. */
#pragma once

enum loss {
    LOSS_NONE,
    LOSS_NO_ROUTE,    /* the kernel or the daemon had none, or the search for one failed */
    LOSS_LINK_BROKEN, /* the next hop was out of range, cut off or without power */
    LOSS_LINK_LOSS,
    LOSS_COLLISION,
    LOSS_QUEUE_FULL,
    LOSS_TTL,
    LOSS_UNDER_WAY, /* it was in a queue when the trial ended */
    LOSS_COUNT
};
