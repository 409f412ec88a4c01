// Two portals without object names on one table come as one JSON key, twice, of which JSON.parse keeps the last.

/** No name in FileMaker holds this character. */
const MARK = "\0";

/** JSON text in which each repeat of a list's key has a suffix of its own. */
export function numberRepeatedKeys(json: string): string {
  const objects: Set<string>[] = [];
  return json.replace(/("[^"\\]*(?:\\.[^"\\]*)*)"(\s*:\s*\[)?|[{}]/g, (token, key: string, list?: string) => {
    if (token === "{") objects.push(new Set());
    else if (token === "}") objects.pop();
    const keys = objects.at(-1);
    if (!list || !keys) return token;
    const distinct = keys.has(key) ? `${key}\\u0000${keys.size}` : key;
    keys.add(distinct);
    return `${distinct}"${list}`;
  });
}

/** A key as the server sent it. */
export function originalKey(key: string): string {
  return key.split(MARK, 1)[0] ?? key;
}
