/* The serial and BLE links: requests in, replies and data frames out. */
#ifndef UB_LINKS_H
#define UB_LINKS_H

#include "ub_smp.h"

typedef enum { UB_LINK_SERIAL, UB_LINK_BLE, UB_NO_LINK } ub_link;

/* Serves at most one request from each link. Returns true if more may be waiting. */
bool ub_links_poll(const ub_smp_group *const *groups);

/* Queues a frame's whole line, or returns false. Room for a reply is always left. */
bool ub_links_offer(ub_link link, const uint8_t *line, size_t size);

/* Whether a line of this size would fit now. */
bool ub_links_has_room(ub_link link, size_t size);

#endif
