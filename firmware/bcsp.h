/* BCSP, with link establishment, a CRC, resends, and a window of one packet. */
#pragma once

#include "f148.h"

enum { BCSP_DM = 4, BCSP_RFCOMM = 9, BCSP_SDP = 10 };
enum { BCSP_REQUEST_WORDS = 22, BCSP_PAYLOAD_WORDS = 40 };

/* Write a request here while bcsp_is_free(), and then call bcsp_send(). */
extern uint16_t bcsp_request[BCSP_REQUEST_WORDS];

/* Establishes the link anew, which also resets the module. */
void bcsp_restart(void);

bool bcsp_is_free(void);

/* `forwarded` octets of telegrams.h follow the request. They go once they are acknowledged. */
void bcsp_send(uint8_t channel, uint8_t request_octets, uint8_t forwarded);

void bcsp_receive(void);
void bcsp_transmit(void);

/* The application provides these. Of a longer payload it gets only the beginning. */
void bcsp_on_packet(uint8_t channel, const uint16_t *payload, uint16_t octets);
void bcsp_on_restart(void);
