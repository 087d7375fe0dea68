/* Route selection between engines: decides what the kernel should hold, and has the host write it.
 */
#pragma once

#include "common/node/dest.h"
#include "common/node/host.h"

/* A held prefix must not hide another program's route to the same prefix. */
#define HOLD_KERNEL_METRIC UINT32_MAX

struct fib {
    struct node *node;
    struct hash targets; /* shared by all the entries that use one */
    struct idset pending, refused, unconfirmed;
    uint32_t resume_id;
    struct timer work, retry;
    uint64_t retry_delay_us;
    uint64_t installed_count, change_count, error_count, repair_count;
    struct log_limit log_limit;
};

void fib_init(struct fib *fib, struct node *node);
void fib_clear(struct fib *fib);

/* Finds or adds an entry; NULL at the limit. */
struct dest *fib_claim(struct fib *fib, const struct prefix *prefix);
void fib_review(struct fib *fib, struct dest *dest);
void fib_retry_refused(struct fib *fib);
/* Removes all our routes from the kernel, now. The node must have stopped. */
void fib_withdraw_all(struct fib *fib);

/* The host found that the kernel no longer has the installed route. */
void fib_report_lost(struct fib *fib, struct dest *dest);
/* An installed route that the host does not confirm between begin and end is lost. */
void fib_begin_census(struct fib *fib);
void fib_confirm(struct fib *fib, const struct dest *dest);
void fib_end_census(struct fib *fib);
