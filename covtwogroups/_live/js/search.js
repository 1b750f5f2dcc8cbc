// Which rows a search finds.

/**
 * A flag for each row, or null if the query is empty. Any of its comma-separated terms may be
 * part of a cell of text, in either case, or equal a number in a column that names the rows.
 */
export async function matching({ scene, columns }, query) {
  const terms = query
    .split(",")
    .map((term) => term.trim().toLowerCase())
    .filter(Boolean);
  if (!terms.length) return null;
  const numbers = new Set(terms.map(Number).filter(Number.isFinite));
  const places = [...scene.columns.keys()].filter(
    (place) => !scene.columns[place].numeric || (numbers.size && scene.names.includes(place)),
  );
  const found = new Uint8Array(scene.rows);
  for (const { values, labels } of await Promise.all(places.map((k) => columns.whole(k)))) {
    const hits = labels?.map((label) => terms.some((term) => label.toLowerCase().includes(term)));
    for (let row = 0; row < values.length; row++) {
      if (hits ? hits[values[row]] : numbers.has(values[row])) found[row] = 1;
    }
  }
  return found;
}
