// The routes, and what the browser keeps over a reload.

const given = new URLSearchParams(location.search).get("token");
if (given) {
  localStorage.setItem("token", given);
  history.replaceState(null, "", `/${location.hash}`);
}

export class Refusal extends Error {
  constructor(lines) {
    super(lines.join("\n"));
    this.lines = lines;
  }
}

/** A browser drops its requests when the computer changes its network, so a reading is tried again. */
async function fetched(url, options, tries = options.method === "GET" ? 3 : 1) {
  try {
    return await fetch(url, options);
  } catch {
    if (tries === 1) throw new Refusal(["The server does not answer. Start flexcell serve, and open its new link."]);
    await new Promise((resolve) => setTimeout(resolve, 300));
    return fetched(url, options, tries - 1);
  }
}

async function ask(method, route, query, body) {
  const isFile = body instanceof Blob;
  const headers = {
    "Authorization": `Bearer ${localStorage.getItem("token")}`,
    "Content-Type": isFile ? "application/octet-stream" : "application/json",
  };
  const response = await fetched(`/api/${route}?${new URLSearchParams(query)}`, {
    method,
    headers,
    body: isFile ? body : JSON.stringify(body),
  });
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  throw new Refusal(answer?.errors ?? [`The server has failed (${response.status}). See its terminal.`]);
}

export const get = (route, query = {}) => ask("GET", route, query);
export const post = (route, body, query = {}) => ask("POST", route, query, body);
export const put = (route, body) => ask("PUT", route, {}, body);

export const recall = (key) => JSON.parse(localStorage.getItem(`kept ${key}`));

export function keep(key, value) {
  if (value == null) localStorage.removeItem(`kept ${key}`);
  else localStorage.setItem(`kept ${key}`, JSON.stringify(value));
}
