/* A frame is a message and its CRC-32 between two END bytes, escaped as in SLIP (RFC 1055).
 * END never occurs inside a frame, so noise costs only the frames that it touches. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <string.h>

#include "board.h"

#define BAUD 500000UL
#define END 0xC0
#define ESC 0xDB
#define ESC_END 0xDC
#define ESC_ESC 0xDD
#define CRC_SIZE 4

/* The byte-wide indices wrap by themselves. */
struct ring {
    volatile uint8_t bytes[256], head, tail;
};

static struct ring incoming, outgoing;
static uint32_t crc_table[256];
static uint8_t frame[LONGEST_MESSAGE + CRC_SIZE];
static uint8_t filled, rejected;
static bool escaped, spoiled;

ISR(USART0_RX_vect) {
    uint8_t byte = UDR0, head = incoming.head;
    incoming.bytes[head++] = byte;
    if (head != incoming.tail) incoming.head = head;
}

ISR(USART0_UDRE_vect) {
    uint8_t tail = outgoing.tail;
    if (tail == outgoing.head) {
        UCSR0B &= ~_BV(UDRIE0);
    } else {
        UDR0 = outgoing.bytes[tail];
        outgoing.tail = tail + 1;
    }
}

static uint32_t crc32(const uint8_t *bytes, uint8_t length) {
    uint32_t crc = 0xFFFFFFFF;
    while (length--) crc = crc_table[(uint8_t)crc ^ *bytes++] ^ (crc >> 8);
    return ~crc;
}

void frames_start(void) {
    for (uint16_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xEDB88320 : crc >> 1;
        crc_table[byte] = crc;
    }
    UCSR0A = 0;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UBRR0 = F_CPU / 16 / BAUD - 1;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
}

static void put(uint8_t byte) {
    outgoing.bytes[outgoing.head] = byte;
    outgoing.head++;
}

static void put_escaped(const uint8_t *bytes, uint8_t length) {
    while (length--) {
        uint8_t byte = *bytes++;
        if (byte == END || byte == ESC) {
            put(ESC);
            byte = byte == END ? ESC_END : ESC_ESC;
        }
        put(byte);
    }
}

/* Queues a whole frame or, if it might not fit, nothing. It never waits. */
void frames_send(const void *message, uint8_t length) {
    uint8_t room = outgoing.tail - outgoing.head - 1;
    if (room < 2 * (length + CRC_SIZE + 1)) return;
    uint32_t crc = crc32(message, length);
    put(END);
    put_escaped(message, length);
    put_escaped((const uint8_t *)&crc, CRC_SIZE);
    put(END);
    UCSR0B |= _BV(UDRIE0);
}

static uint8_t finish_frame(void) {
    uint8_t length = filled;
    bool whole = !spoiled && !escaped;
    filled = 0;
    spoiled = escaped = false;
    if (whole && length == 0) return 0;
    if (whole && length > CRC_SIZE) {
        length -= CRC_SIZE;
        uint32_t crc = crc32(frame, length);
        if (memcmp(&crc, frame + length, CRC_SIZE) == 0) return length;
    }
    rejected++;
    return 0;
}

/* The length of the next sound message, or 0. It takes a bounded number of bytes a call, so
 * that a flood of noise cannot hold up the link watchdog. */
uint8_t frames_receive(const uint8_t **message) {
    for (uint8_t budget = 32; budget && incoming.tail != incoming.head; budget--) {
        uint8_t byte = incoming.bytes[incoming.tail];
        incoming.tail++;
        if (byte == END) {
            *message = frame;
            uint8_t length = finish_frame();
            if (length) return length;
            continue;
        }
        if (escaped) {
            if (byte != ESC_END && byte != ESC_ESC) spoiled = true;
            byte = byte == ESC_END ? END : ESC;
            escaped = false;
        } else if (byte == ESC) {
            escaped = true;
            continue;
        }
        if (filled < sizeof frame) frame[filled++] = byte;
        else spoiled = true;
    }
    return 0;
}

uint8_t frames_rejected(void) { return rejected; }
