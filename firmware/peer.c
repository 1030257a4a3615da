#include "peer.h"

#define STORED ((volatile uint16_t *)0x1080)
#define ERASED 0xFFFFu

enum { FLASH_DIVIDER = 20 }; /* 400 kHz */

uint16_t peer[ADDRESS_WORDS];

bool peer_recall(void)
{
    for (uint8_t index = 0; index < ADDRESS_WORDS; index++)
        peer[index] = STORED[index];
    return peer[0] != ERASED;
}

void peer_remember(void)
{
    uint8_t index = 0;
    while (index < ADDRESS_WORDS && STORED[index] == peer[index])
        index++;
    if (index == ADDRESS_WORDS)
        return;

    __asm__ volatile("dint\n nop");
    FCTL2 = FLASH_KEY | FLASH_FROM_MCLK | (FLASH_DIVIDER - 1);
    FCTL3 = FLASH_KEY;
    FCTL1 = FLASH_KEY | FLASH_ERASE;
    STORED[0] = 0;
    FCTL1 = FLASH_KEY | FLASH_WRITE;
    /* The first word goes last, so that half an address does not count. */
    for (index = ADDRESS_WORDS; index--;)
        STORED[index] = peer[index];
    FCTL1 = FLASH_KEY;
    FCTL3 = FLASH_KEY | FLASH_LOCK;
    __asm__ volatile("nop\n eint");
}
