//! Control, recovery, status and news messages.

use super::layout::layouts;
use super::{NewsText, NewsType, SessionState, SessionSubId, Str};
use crate::{List, SecurityCode, Timestamp};

layouts! {
    /// The first message of the day on each channel. It takes no sequence number.
    SequenceReset = 100 "Sequence Reset" {
        new_seq_no: u32 = "NewSeqNo";
    }

    /// A move to the secondary site is under way (1) or finished (2).
    DisasterRecoverySignal = 105 "Disaster Recovery Signal" {
        dr_status: u32 = "DRStatus";
    }

    /// Ends a snapshot, and names the last real-time message that it includes.
    RefreshComplete = 203 "Refresh Complete" {
        last_seq_num: u32 = "LastSeqNum";
    }

    /// Opens a retransmission session.
    Logon = 101 "Logon" {
        username: Str<12, 0> = "Username";
    }

    /// Answers a retransmission Logon.
    LogonResponse = 102 "Logon Response" {
        session_status: u8 = "SessionStatus", fill 3 0;
    }

    /// Asks for a range of a real-time channel's messages.
    RetransmissionRequest = 201 "Retransmission Request" {
        channel_id: u16 = "ChannelID", fill 2 0;
        begin_seq_num: u32 = "BeginSeqNum";
        end_seq_num: u32 = "EndSeqNum";
    }

    /// Says whether the messages asked for will follow.
    RetransmissionResponse = 202 "Retransmission Response" {
        channel_id: u16 = "ChannelID";
        retrans_status: u8 = "RetransStatus", fill 1 0;
        begin_seq_num: u32 = "BeginSeqNum";
        end_seq_num: u32 = "EndSeqNum";
    }

    /// A market segment has entered a period.
    TradingSessionStatus = 20 "Trading Session Status" {
        market_code: Str<4> = "MarketCode", fill 1 0;
        sub_id: SessionSubId = "TradingSessionSubID";
        status: SessionState = "TradingSesStatus";
        control_flag: Str<1> = "TradingSesControlFlag", fill 4 b' ';
        start_date_time: Timestamp = "StartDateTime";
        end_date_time: Timestamp = "EndDateTime";
    }

    /// A security is suspended (2) or trades again (3).
    SecurityStatus = 21 "Security Status" {
        security_code: SecurityCode = "SecurityCode";
        suspension_indicator: u8 = "SuspensionIndicator", fill 3 0;
    }

    /// A news item, or one fragment of it.
    News<'a> = 22 "News" {
        news_type: NewsType = "NewsType";
        news_id: Str<3> = "NewsID";
        headline: NewsText<320> = "Headline";
        cancel_flag: Str<1> = "CancelFlag";
        last_fragment: Str<1> = "LastFragment", fill 4 0;
        release_time: Timestamp = "ReleaseTime", fill 2 0, count market_codes u16 "NoMarketCodes";
        market_codes: List<'a, Str<4>> = "MarketCode",
            fill 2 0, count security_codes u16 "NoSecurityCodes";
        security_codes: List<'a, SecurityCode> = "SecurityCode",
            fill 2 0, count lines u16 "NoNewsLines";
        lines: List<'a, NewsText<160>> = "NewsLine";
    }
}
