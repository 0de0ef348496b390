// The server's JSON, and how to ask for it.

/**
 * @typedef {object} Result
 * @property {number | null} estimate
 * @property {number | null} cv
 * @property {number | null} lower
 * @property {number | null} upper
 * @property {number | null} [truth]
 * @property {string} method
 * @property {string} status
 * @property {string[]} warnings
 * @property {{code: string, text: string, is_material: boolean}[]} findings
 * @property {string | null} through
 * @typedef {Result & Record<string, unknown>} Row
 *
 * @typedef {object} Status
 * @property {string | null} name
 * @property {boolean} broker_connected
 * @property {boolean} has_truth
 * @property {number} position
 * @property {number} pit_position
 * @property {number} quarantined
 *
 * @typedef {{title: string, fish: Row, hatchery_share: Row | null, meets_target: boolean | null}} Headline
 * @typedef {{name: string}} Version
 * @typedef {{cv_target: number, by: string, headlines: Headline[], yesterday: Headline[],
 *   attention: {kind: string, text: string}[], versions: Version[]}} Overview
 * @typedef {{sources: {source: string, share: number, advice: string}[], strata: {stratum: string, examined: number,
 *   sampled_share: number, more_fish: number, se_cut: number}[]}} Uncertainty
 * @typedef {{of: string, counted: string, week: string, count: number}} WeekCount
 * @typedef {{received: string, what: string, changes: string | null, target: string | null, author: string | null,
 *   reason: string | null, is_undone: boolean, no_effect: string | null}} Step
 * @typedef {{source: string, device: string, line: number | null, column: string | null,
 *   value: string | null, reason: string, raw: string, is_gone: boolean, record: string}} Quarantined
 * @typedef {{fish: number, se: number}} Abundance
 * @typedef {{matrix?: number[][], rows?: string[], columns?: string[], goodness_of_fit?: {p: number | null} | null,
 *   chapman?: {estimate: number, lower: number, upper: number} | null} & Record<string, unknown>} Inputs
 * @typedef {{examined: number, flagged: number, heads_processed: number, tags_found: number,
 *   tags_read: number}} SampleCounts
 * @typedef {{tag_code: string, hatchery: string, rearing: string, sampled: number, outside_sample: number,
 *   tagged_fraction: number | null, fish: number | null}} TagCounts
 * @typedef {{id: string, source: string, line: number | null, corrected_by: string[],
 *   event: Record<string, unknown>}} FieldRecord
 *
 * @typedef {{week: string, total: Abundance | null, counts: SampleCounts, expansion: number | null}} PeriodCounts
 *
 * @typedef {object} StratumCounts
 * @property {string} stratum
 * @property {string} species
 * @property {string} run
 * @property {string} agency
 * @property {string} location
 * @property {string} method
 * @property {Abundance | null} total
 * @property {Abundance | null} clipped_total
 * @property {SampleCounts} counts
 * @property {number | null} expansion
 * @property {PeriodCounts[]} periods
 * @property {string | null} reason
 * @property {number} heads_taken
 * @property {number} heads_at_lab
 * @property {{skeletons: number, unknown_clip: number, possibly_clipped: number}} left_out
 * @property {{fresh: SampleCounts, non_fresh: SampleCounts, other_tags_read: number} | null} by_condition
 * @property {TagCounts[]} tags
 * @property {{method: string, inputs: Inputs} | null} abundance
 */

const PATIENCE_MILLISECONDS = 60_000;

/** A request that the server would refuse again. */
export class Refusal extends Error {}

/** @returns {string} The day or closed version that the page shows, or nothing for now. */
export function asOf() {
  return new URLSearchParams(location.search).get("as_of") ?? "";
}

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string>} [parameters]
 * @returns {Promise<T>}
 */
export async function get(path, parameters = {}) {
  const query = new URLSearchParams(asOf() ? { ...parameters, as_of: asOf() } : parameters);
  // A page opened with a login in its address cannot fetch a relative one.
  const address = new URL(`api/v1/${path}?${query}`, location.origin + location.pathname);
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
  const body = await response.json();
  if (!response.ok) throw response.status < 500 ? new Refusal(body.error) : new Error(body.error);
  return body;
}
