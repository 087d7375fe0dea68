/* Slow links, full queues and long delays, as more things that happen to a churned network. */
#pragma once

#include "tests/sim/churn.h"

/* One such event. Some let minutes pass, so that what is held up outlives the protocols' timers. */
void congest_once(struct churn *churn);
/* Every port sends any amount at once again. What the radios had queued is lost. */
void congestion_end(struct churn *churn);
