// Files and folders that are dropped or picked. Several files get a new folder, so they stay together.

import {get, post, Refusal} from "./api.js";
import {button, go, h, notice} from "./dom.js";
import {zip} from "./zip.js";

const MOST_NAMED = 8;

/** A button that picks files, or a folder. `name` is for the folder that several files get. */
export function picker(text, {kind, isFolder = false, name} = {}) {
  const picked = () => [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
  const input = h("input", {
    type: "file",
    multiple: true,
    webkitdirectory: isFolder,
    hidden: true,
    onchange: () => upload(picked(), name).finally(() => (input.value = "")),
  });
  return [button(text, () => input.click(), kind), input];
}

export async function uploadDropped({items, files}) {
  const entries = [...items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  const found = entries.length ? await readable(filesIn(entries)) : [...files].map((file) => [file.name, file]);
  await upload(found);
}

/** Pairs of a path and a file, at any depth. */
async function filesIn(entries) {
  const found = [];
  for (const entry of entries.filter(({name}) => !name.startsWith("."))) {
    if (entry.isFile) {
      found.push([entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]);
      continue;
    }
    const reader = entry.createReader();
    for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length;) {
      found.push(...await filesIn(some));
    }
  }
  return found;
}

const readable = (reading) => reading.catch((error) => {
  throw new Refusal([`The browser cannot read these files (${error.message}). Copy them into the served folder yourself.`]);
});

async function upload(files, name = "files") {
  const {most_upload_mb: mostMb, most_files: mostFiles} = await get("folder");
  if (!files.length) throw new Refusal(["That folder is empty. Pick the one that holds the files."]);
  const [[path, file]] = files;
  const [top] = path.split("/");
  const isOneFile = files.length === 1 && path === top;
  if (isOneFile || files.every(([other]) => other.startsWith(`${top}/`))) name = top;
  if (files.length > mostFiles || files.reduce((bytes, [, {size}]) => bytes + size, 0) > mostMb * 1e6) {
    throw new Refusal([`${name}: is more than ${mostMb} MB or ${mostFiles} files. Copy it into the served folder yourself.`]);
  }
  notice([`Uploading ${name} …`], "note");
  if (isOneFile && !/\.zip$/i.test(name)) {
    const made = await post("files", file, {name});
    go(/\.ya?ml$/i.test(made.file) ? "scenario" : "file", made);
    return;
  }
  const {folder, left_out: leftOut} = await post("folders", isOneFile ? file : await readable(zip(files)), {name});
  const named = leftOut.slice(0, MOST_NAMED).join(", ") + (leftOut.length > MOST_NAMED ? ` and ${leftOut.length - MOST_NAMED} more` : "");
  go("folder", {name: folder}, named ? [`Left out, since only data files and scenarios are uploaded: ${named}.`] : []);
}
