/* Our own sequence number, and babeld's state file that carries it from one run to the next. */
#pragma once

#include "babel/state.h"

/* The file is erased: after a crash its number could be behind the one that neighbours know. */
void seqno_load(struct babel *babel);
void seqno_save(struct babel *babel);
void seqno_increment(struct babel *babel);
