// The dialog that uploads a user's cells.

export function connectUpload(find, player, limit, onStarted) {
  const dialog = find(".ca-upload"), form = dialog.querySelector("form"), fault = find(".ca-upload-fault");
  const chooser = form.elements.file;

  /** A browser keeps a file as it was when chosen, so a corrected one must be chosen anew. */
  function askAgain(message) {
    fault.textContent = message;
    chooser.value = "";
    chooser.focus();
  }

  find(".ca-open-upload").onclick = () => dialog.showModal();
  chooser.onchange = () => (fault.textContent = "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    fault.textContent = "";
    const [file] = chooser.files, value = { name: file.name };
    if (file.size > limit) {
      return askAgain(`${file.name} is over the app's limit of ${limit / 1e6} MB; use cellagents run --initial.`);
    }
    const content = await file.arrayBuffer().catch(() => null);
    if (!content) {
      return askAgain(`${file.name} has changed or moved since you chose it. Choose it again; your settings are kept.`);
    }
    for (const input of form.querySelectorAll("input:not([type=file])")) {
      if (input.value) value[input.name] = input.type === "number" ? Number(input.value) : input.value;
    }
    const reply = await player.ask("upload", value, [content]);
    fault.textContent = reply.error?.replace(/ \(--[^)]*\)/g, "") ?? ""; // flags mean nothing in a form
    if (reply.error) return;
    dialog.close();
    onStarted();
  };
}
