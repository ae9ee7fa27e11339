// Offers only the operators that suit a rule's field. The server checks them again.
"use strict";
{
    const narrow = (row) => {
        const column = row.querySelector(".field-column select");
        const operator = row.querySelector(".field-operator select");
        const value = row.querySelector(".field-value input");
        if (!column || !operator || !value) {
            return;
        }
        const kind = column.selectedOptions[0].dataset.kind;
        for (const option of operator.options) {
            const kinds = option.dataset.kinds;
            option.hidden = Boolean(kind && kinds && !kinds.split(" ").includes(kind));
        }
        if (operator.selectedOptions[0].hidden) {
            operator.value = "";
        }
        const chosen = operator.selectedOptions[0];
        value.hidden = Boolean(chosen.value) && !("takesValue" in chosen.dataset);
    };
    document.addEventListener("change", (event) => {
        const row = event.target.closest(".oaipmh-rules tr");
        if (row) {
            narrow(row);
        }
    });
    window.addEventListener("load", () => {
        document.querySelectorAll(".oaipmh-rules tr.form-row").forEach(narrow);
    });
}
