/* Reports the changes of our subtree to our parent, one message at a time, until it replies. */
#pragma once

#include "common/protocols/tree/state.h"

void tree_reports_init(struct tree *tree);
/* We have a new parent, which must hear of everything, or have none. */
void tree_reports_restart(struct tree *tree);
void tree_report_change(struct tree *tree, const struct dest *dest);
/* Asks for a window after a while, in case the last was lost. */
void tree_report_if_still_blocked(struct tree *tree);
void tree_report_acknowledged(struct tree *tree, uint32_t serial);
