/* The address of the PC. It is kept in flash, so that a restart needs no inquiry. */
#pragma once

#include "f148.h"

enum { ADDRESS_WORDS = 4 };

extern uint16_t peer[ADDRESS_WORDS];

/* False if none is stored. */
bool peer_recall(void);

/* The CPU stands for about 13 ms if the address is new. */
void peer_remember(void);
