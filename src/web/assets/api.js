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
 * @typedef {Result & Record<string, unknown>} Row
 *
 * @typedef {object} Status
 * @property {string | null} name
 * @property {boolean} broker_connected
 * @property {boolean} has_truth
 * @property {number} quarantined
 * @property {number} heads_at_lab
 * @property {number} unmatched_lab_reads
 * @property {string[]} unused_settings
 * @property {{id: string, reason: string}[]} unapplied_amendments
 *
 * @typedef {{source: string, device: string, line: number | null, column: string | null,
 *   value: string | null, reason: string, raw: string}} Quarantined
 * @typedef {{fish: number, se: number}} Abundance
 * @typedef {{matrix?: number[][], rows?: string[], columns?: string[]} & Record<string, unknown>} Inputs
 * @typedef {{examined: number, flagged: number, heads_processed: number, tags_found: number,
 *   tags_read: number}} SampleCounts
 * @typedef {{tag_code: string, hatchery: string, rearing: string, sampled: number, outside_sample: number,
 *   tagged_fraction: number | null, fish: number | null}} TagCounts
 * @typedef {{id: string, source: string, line: number | null, corrected_by: string[],
 *   event: Record<string, unknown>}} FieldRecord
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
 * @property {string | null} reason
 * @property {number} heads_taken
 * @property {number} heads_at_lab
 * @property {{skeletons: number, unknown_clip: number, possibly_clipped: number}} left_out
 * @property {{fresh: SampleCounts, non_fresh: SampleCounts, other_tags_read: number} | null} by_condition
 * @property {TagCounts[]} tags
 * @property {{method: string, inputs: Inputs} | null} abundance
 */

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string>} [parameters]
 * @returns {Promise<T>}
 */
export async function get(path, parameters = {}) {
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(parameters)}`);
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}
