// The dialog that uploads a user's cells. uploads.py reads them.

/** `pause` is called before a file is sent, so that its run is first seen at its start. */
export function connectUpload(find, player, maxBytes, pause) {
  const dialog = find(".ca-upload");
  const form = dialog.querySelector("form");
  const chooser = form.elements.file;
  const fault = find(".ca-upload-fault");

  /** A browser keeps a file as it was when chosen, so a corrected one must be chosen anew. */
  function askAgain(message) {
    fault.textContent = message;
    chooser.value = "";
    chooser.focus();
  }

  async function upload(file) {
    if (file.size > maxBytes) {
      askAgain(
        `${file.name} is over the app's limit of ${maxBytes / 1e6} MB; ` +
          "use cellagents run --initial.",
      );
      return;
    }
    const content = await file.arrayBuffer().catch(() => null);
    if (!content) {
      askAgain(
        `${file.name} has changed or moved since you chose it. ` +
          "Choose it again; your settings are kept.",
      );
      return;
    }
    pause();
    const reply = await player.ask("upload", { name: file.name, ...filledFields(form) }, [content]);
    fault.textContent = reply.error ?? "";
    if (!reply.error) dialog.close();
  }

  find(".ca-open-upload").onclick = () => dialog.showModal();
  chooser.onchange = () => {
    fault.textContent = "";
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    fault.textContent = "";
    upload(chooser.files[0]);
  };
}

function filledFields(form) {
  const fields = {};
  for (const { name, type, value } of form.querySelectorAll("input:not([type=file])")) {
    if (value) fields[name] = type === "number" ? Number(value) : value;
  }
  return fields;
}
