// What outlives a reload. A browser may forbid storage or have it full; the page then works without.

/** The value kept for this tab, or with `lasting` for this browser; null if there is none. */
export function recall(key, { lasting = false } = {}) {
  try {
    return JSON.parse((lasting ? localStorage : sessionStorage).getItem(`epiwerk.${key}`));
  } catch {
    return null;
  }
}

/** Keep a value, and tell whether that worked. */
export function remember(key, value, { lasting = false } = {}) {
  try {
    (lasting ? localStorage : sessionStorage).setItem(`epiwerk.${key}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
