//! Lists of securities and closing prices, as delimited text.
#![no_main]

use lionrock_fuzz::{read_reference_data, write_seeds};

const TEXTS: [&str; 5] = [
    "List of Securities\nUpdated as at 05/01/2026\n\
     Stock Code,Name of Securities,Category,Sub-Category,Board Lot,ISIN,Expiry Date,\
     Subject to Stamp Duty,Shortsell Eligible,CAS Eligible,VCM Eligible,Admitted to CCASS,\
     Debt Securities Board Lot (Nominal),Debt Securities Investor Type,POS Eligible,\
     Spread Table,Trading Currency\n\
     00700,LANTERN,Equity,Equity Securities (Main Board),\"1,000\",HK0000000001,,\
     Y,Y,Y,Y,Y,,,Y,1,HKD\n\
     04200,TYPHOON,Debt Securities,,100,,28/12/2046,,,,,Y,\"HKD 10,000\",Professional,,3,HKD\n",
    "股份代號;股份名稱;分類;次分類;買賣單位\r\n700.0;燈籠;股本;股本證券(主板);100\r\n",
    "code\tclose\tdate\n0700.HK\t461.20001220703125\t2026-01-02\n5\tN/A\t2026-01-02\n",
    "700,461.2\n5,1e2\n",
    "code|name|lot|free open|vcm percent\n700|A|100|yes|15\n",
];

libfuzzer_sys::fuzz_target!(init: write_seeds("list", seeds()), |bytes: &[u8]| {
    read_reference_data(bytes);
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    TEXTS
        .into_iter()
        .flat_map(|text| [text.into(), utf16(text)])
}

/// Little-endian, with a byte-order mark.
fn utf16(text: &str) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(u16::to_le_bytes).collect()
}
