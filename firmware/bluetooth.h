/* Finds a PC, calls its serial port, forwards the telegrams, and calls again if the link is lost. */
#pragma once

void bluetooth_work(void);
