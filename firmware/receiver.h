/* Turns RxS into telegrams. Each image links one receiver_*.c. */
#pragma once

/* It also starts the tick, on a timer channel that it does not need. */
void receiver_start(void);

/* Hands what the interrupts have gathered to telegrams.h. Call it at each tick. */
void receiver_work(void);
